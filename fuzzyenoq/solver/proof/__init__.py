"""Interval branch and bound: a bound that no feasible point is below."""
