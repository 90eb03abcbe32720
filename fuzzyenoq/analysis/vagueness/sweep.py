"""The fuzzy optimum as the fuzzy parameters grow wider and more lopsided."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.comparison.variants import entropy_variants
from fuzzyenoq.analysis.optimum.fuzzy_optimum import fuzzy_optimum
from fuzzyenoq.analysis.optimum.kinds import cases_of
from fuzzyenoq.analysis.optimum.solution import variant_name
from fuzzyenoq.analysis.problem import FuzzyProblem
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.modelling.posing import can_swap
from fuzzyenoq.modelling.remarks import FAILED, STATUSES
from fuzzyenoq.modelling.tasks import Search
from fuzzyenoq.modelling.validation import parameter_faults


def sweep(
    problem: FuzzyProblem, settings: VaguenessSettings, search: Search
) -> tuple[pd.DataFrame | None, list[str]]:
    """Each fuzzy parameter becomes a triangle around its mode, `spread` times as wide as its own.

    A `skew` of 0 is symmetric; 1 puts the whole width above the mode, and −1 below.
    """
    grid = np.array(list(product(settings.skews, settings.spreads))).reshape(-1, 2)
    skew, spread = grid.T
    vague, notes, clipped = {}, [], []
    for parameter in (each for each in problem.model.parameters if each.name in problem.vague):
        number = problem.vague[parameter.name]
        half, mode = spread * np.ptp(number.support) / 2, np.full(len(grid), number.mode)
        wanted = np.array([mode - half * (1 - skew), mode + half * (1 + skew)])
        low, high = ends = np.clip(wanted, parameter.low, parameter.high)
        vague[parameter.name] = Cuts(np.array([0.0, 1.0]), np.c_[low, mode], np.c_[high, mode])
        if (ends != wanted).any():
            clipped.append(parameter.name)
    if clipped:
        notes.append(f"In the sweep, {listing(clipped)} had to be cut off to stay valid.")

    if not (can_swap(problem.model) or problem.cases.is_linear):
        # That search takes a Python model half a minute, for each point of the sweep.
        search = replace(search, quick_only=True)
        notes.append("The sweep does not look for jumps that the Python model has not declared.")
    modes, tables = problem.varied({name: cuts.lower[:, 1] for name, cuts in vague.items()}), []
    variants, _ = entropy_variants(problem)
    for model in (variant.model for variant in variants):
        cases = cases_of(model, modes, [vague], problem.settings)
        valid = np.flatnonzero(parameter_faults(model, modes, cases.lowest, cases.highest) == "")
        if not valid.size:
            continue
        own = search.take(0 * valid)  # a start, if it has one, serves every case
        results = fuzzy_optimum(cases.take(valid), problem.method, own).results
        table = {
            "variant": variant_name(model, crisp=False),
            "skew": skew[valid],
            "spread": spread[valid],
            "objective": results["objective"],
            "width": results["objective_high"] - results["objective_low"],
            "order_quantity": results["order_quantity"],
            "status": STATUSES[results["status"]],
        }
        tables.append(pd.DataFrame(table)[results["status"] != FAILED])
    kept = sum(map(len, tables))
    if lost := len(grid) * len(variants) - kept:
        notes.append(
            f"{lost} points of the sweep leave the valid domain or overflow, and are left out."
        )
    return (pd.concat(tables, ignore_index=True) if kept else None), notes
