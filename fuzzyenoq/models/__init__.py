"""The catalogue: one file a paper, their shared cycles, and the registry."""
