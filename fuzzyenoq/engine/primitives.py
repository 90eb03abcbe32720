"""Operations that are one or a few machine instructions. `intrinsics` has their compiled form."""

import struct
from fractions import Fraction
from math import isfinite


def has_fma() -> bool:
    """Whether the processor has a fused multiply-add. In compiled code this is a constant."""
    return True


def fma(a: float, b: float, c: float) -> float:
    """a·b + c. It is rounded only once if `has_fma`, and else twice."""
    rounded_twice = a * b + c
    return (
        float(Fraction(a) * Fraction(b) + Fraction(c)) if isfinite(rounded_twice) else rounded_twice
    )


def horner(coefficients: tuple[float, ...], x: float) -> float:
    """The polynomial with these coefficients, from the highest power down, at x."""
    total = coefficients[0]
    for each in coefficients[1:]:
        total = fma(total, x, each)
    return total


def bits_of(x: float) -> int:
    """The 64 bits of a float, as a whole number."""
    return int(struct.unpack("q", struct.pack("d", x))[0])


def float_of(bits: int) -> float:
    """The float with the lowest 64 of these bits."""
    return float(struct.unpack("d", struct.pack("Q", bits % 2**64))[0])
