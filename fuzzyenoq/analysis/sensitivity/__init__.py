"""Global and one-at-a-time sensitivity analysis."""
