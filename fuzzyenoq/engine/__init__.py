"""Turns the inner loops of the kernel and the solver into machine code, when the package is built.

Their source is plain Python, marked with the decorators of `marks`. `building` compiles it with
Numba, `archive` stores the result in one file, and `loading` runs it. Start at `marks`.
"""
