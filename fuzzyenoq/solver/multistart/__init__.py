"""The global search: local descents from many starts."""
