"""What has been established about a policy, and the one function that turns it into a claim.

A search may use any heuristic, and establishes nothing. Each step of a proof adds its own `Fact`.
A route to an optimum that lacks one of those steps is therefore unproved, whatever it finds.
"""

from enum import IntEnum, IntFlag, auto
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array


class Fact(IntFlag):
    FEASIBLE = auto()
    """The policy meets every bound and constraint, for all values of the fuzzy parameters."""
    SAME_OBJECTIVE = auto()
    """The function that was minimised is the study's own objective."""
    ACCURATE_INTEGRALS = auto()
    """Under all policies, each integrand is smooth and has no narrow peak, and two rules agree."""
    LOWER_BOUND = auto()
    """Branch and bound has covered all policies, and none is below the bound."""
    ENCLOSED_VALUE = auto()
    """Intervals confirm the policy's own value."""
    WITHIN_GAP = auto()
    """That value is within the gap of the bound."""


FOR_A_PROOF = ~Fact(0)
FOR_A_BOUND = ~Fact.WITHIN_GAP


class Unproved(IntEnum):
    """Why a fact is missing."""

    NOT_TRIED = auto()
    BUDGET = auto()
    PYTHON_MODEL = auto()
    ITERATED = auto()
    QUADRATURE = auto()
    MOVING_PEAK = auto()
    ROUNDING = auto()
    FEASIBILITY = auto()
    NOT_MONOTONE = auto()
    DEFUZZIFICATION = auto()
    AVERAGE = auto()
    GOAL_ENDS = auto()
    MANY_ITEMS = auto()


class Claim(NamedTuple):
    """What a result may say, for each case."""

    proved: Array
    bound: Array
    """No allowed policy has a lower loss. It is −inf if nothing is known."""
    reason: Array
    """An `Unproved`, where the case is not proved."""


def has(facts: Array, wanted: Fact) -> Array:
    """The cases for which all the wanted facts are established."""
    return np.asarray(facts & wanted.value == wanted.value)


def granted(facts: Array, bound: Array, reason: Array) -> Claim:
    """Grant `proved` and the bound to the cases that have all the facts for them."""
    lacks_only_feasibility = has(facts | Fact.FEASIBLE.value, FOR_A_BOUND) & ~has(
        facts, Fact.FEASIBLE
    )
    return Claim(
        proved=has(facts, FOR_A_PROOF),
        bound=np.where(has(facts, FOR_A_BOUND), bound, -np.inf),
        reason=np.where(lacks_only_feasibility, Unproved.FEASIBILITY, reason),
    )
