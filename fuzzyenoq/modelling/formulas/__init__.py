"""Models that a study writes as formulas."""
