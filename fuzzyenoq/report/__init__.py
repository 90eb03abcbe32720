"""Turns results into HTML, figures and tables. Computes nothing."""
