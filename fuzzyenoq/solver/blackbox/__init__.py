"""The search for models written in Python, which have no exact derivatives."""
