"""Sequential quadratic programming: from a start to a local minimum."""
