"""Checks a claimed optimum."""
