"""Fuzzy numbers and the extension principle. Knows nothing of inventory."""
