"""Reads LaTeX, Mathematica, MATLAB and typeset text, to propose formulas in our notation."""
