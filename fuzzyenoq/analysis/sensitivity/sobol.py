"""Sobol indices of any vectorised function, with convergence checks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.result import Result, stacked
from fuzzyenoq.analysis.sensitivity import screening
from fuzzyenoq.analysis.sensitivity.design import Design
from fuzzyenoq.analysis.sensitivity.diagnosis import Diagnosis, diagnose, distribution
from fuzzyenoq.analysis.settings import MOST_SOLVES, SobolSettings
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError, SolverError, located
from fuzzyenoq.fuzzy.number import FuzzyNumber

Resolution = Callable[[str, Array], float]
"""The variation in an output's values that could be mere rounding."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SobolIndices(Result):
    samples: int
    """Base samples used in the end."""
    evaluations: int
    indices: pd.DataFrame
    """S1 and ST; `_conf` is half the width of the 95% interval."""
    verdicts: pd.DataFrame
    convergence: pd.DataFrame
    quantiles: pd.DataFrame
    histograms: pd.DataFrame
    second_order: pd.DataFrame | None
    pawn: pd.DataFrame | None
    morris: pd.DataFrame | None

    def to_frame(self) -> pd.DataFrame:
        return self.indices


def sobol_indices(
    function: Callable[..., Any],
    inputs: Mapping[str, FuzzyNumber | tuple[float, float]],
    **settings: Any,
) -> SobolIndices:
    """Sobol indices of `function(**arrays)`, which returns an array or a dict of arrays.

    An input is uniform on (low, high), or follows a fuzzy number's normalised membership. The
    settings are those of a study's [sensitivity] section that do not concern a model.

    >>> result = sobol_indices(lambda x, y: 2 * x + y, {"x": (0, 1), "y": (0, 1)}, samples=1024)
    >>> result.indices["ST"].round(2).tolist()
    [0.8, 0.2]
    """
    if not inputs:
        raise InputError("give at least one input.")
    numbers = {}
    for name, given in inputs.items():
        with located(f"{name}:"):
            numbers[name] = (
                given if isinstance(given, FuzzyNumber) else FuzzyNumber.interval(*given)
            )

    def outputs(values: Values) -> Values:
        result = function(**values)
        return result if isinstance(result, Mapping) else {"output": result}

    design = Design(numbers, SobolSettings.parse(settings))
    return analyse(design, outputs, lambda _, values: 1e-12 * np.abs(values).max())


def analyse(
    design: Design, function: Callable[[Values], Values], resolution: Resolution
) -> SobolIndices:
    """Evaluate the design, doubling it while a target width is unmet, and diagnose each output."""
    settings, samples = design.settings, design.samples
    outputs: dict[str, Array] = {}
    solved = 0
    while True:
        rows = design.unit_rows(samples)
        for name, values in _finite(function, design.values(rows[solved:])).items():
            outputs[name] = np.r_[outputs.get(name, []), values]
        solved = len(rows)
        found = {
            name: diagnose(design, each, resolution(name, each)) for name, each in outputs.items()
        }
        unmet = any(each.verdict["verdict"] == "not converged" for each in found.values())
        capped = 2 * samples > settings.max_samples or 2 * solved > MOST_SOLVES
        if settings.target_width is None or not unmet or capped:
            break
        samples *= 2

    verdicts = pd.DataFrame({"output": name, **each.verdict} for name, each in found.items())
    indices = stacked({name: each.indices for name, each in found.items()}, "output")
    spreads = {name: distribution(each) for name, each in outputs.items()}
    varying = [name for name in outputs if found[name].verdict["verdict"] != "constant"]
    pawn = {name: screening.pawn(design, rows, outputs[name]) for name in varying if settings.pawn}
    morris = (
        screening.morris(design, lambda values: _finite(function, values))
        if settings.morris
        else {}
    )
    pairs = {name: each.pairs for name, each in found.items() if settings.second_order}
    return SobolIndices(
        samples=samples,
        evaluations=solved,
        indices=indices.merge(verdicts[["output", "verdict"]]),
        verdicts=verdicts,
        convergence=stacked({name: each.convergence for name, each in found.items()}, "output"),
        quantiles=pd.DataFrame({"output": name, **each[0]} for name, each in spreads.items()),
        histograms=stacked({name: each[1] for name, each in spreads.items()}, "output"),
        second_order=stacked(pairs, "output") if pairs and len(design.factors) > 1 else None,
        pawn=stacked(pawn, "output") if pawn else None,
        morris=stacked(morris, "output") if morris else None,
        warnings=tuple(
            f"The indices of {row.output} have not converged. {row.reason}"
            for row in verdicts.itertuples()
            if row.verdict == "not converged"
        ),
        notes=_notes(design, samples, found),
    )


def _finite(function: Callable[[Values], Values], inputs: Values) -> dict[str, Array]:
    """SALib would turn a single NaN into indices of exactly 0."""
    size, outputs = len(next(iter(inputs.values()))), {}
    for name, values in function(inputs).items():
        outputs[name] = np.array(np.broadcast_to(values, size), dtype=float)
        if (bad := np.flatnonzero(~np.isfinite(outputs[name]))).size:
            place = ", ".join(f"{key} = {column[bad[0]]:.6g}" for key, column in inputs.items())
            raise SolverError(
                f"{name} overflows or is undefined for {bad.size:,} of {size:,} samples, such as "
                f"{place}. Dropping them would bias the indices: narrow the ranges."
            )
    return outputs


def _notes(design: Design, samples: int, found: Mapping[str, Diagnosis]) -> tuple[str, ...]:
    settings, notes = design.settings, []
    if design.samples != settings.samples:
        notes.append(
            f"samples = {settings.samples} was rounded up to {design.samples}, a power of 2."
        )
    if samples > design.samples:
        notes.append(f"The samples were doubled to {samples} in pursuit of the target width.")
    if any((each.indices["S1"] < -5e-4).any() for each in found.values()):
        notes.append(
            "A true index is never negative. A small negative estimate is sampling error around "
            "0, and is shown as it was computed."
        )
    for name, each in found.items():
        if each.verdict["verdict"] == "constant":
            notes.append(f"{name} is constant. {each.verdict['reason']}")
        elif each.verdict["scale"] != settings.scale:
            notes.append(f"{name} is not always positive, so it uses ranks instead of logarithms.")
    return tuple(notes)
