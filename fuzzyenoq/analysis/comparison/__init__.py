"""Crisp and fuzzy, EOQ and EnOQ, side by side."""
