"""Formulas: parse, check, evaluate, integrate, typeset. Knows nothing of inventory."""
