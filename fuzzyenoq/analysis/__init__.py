"""Comparison, vagueness and sensitivity, written once for any model."""
