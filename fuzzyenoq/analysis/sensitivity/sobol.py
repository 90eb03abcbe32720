"""Sobol indices of any vectorised function, with convergence checks."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from inspect import signature
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.result import Result, listing, stacked
from fuzzyenoq.analysis.sensitivity import screening
from fuzzyenoq.analysis.sensitivity.design import Design
from fuzzyenoq.analysis.sensitivity.diagnosis import Diagnosis, diagnose, distribution
from fuzzyenoq.analysis.sensitivity.inputs import input_of, is_uniform
from fuzzyenoq.analysis.settings import MOST_SOLVES, SobolSettings
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError, SolverError, located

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
    rank_indices: pd.DataFrame | None = None
    """Like `indices`, for the ranks of each output whose heavy tails spoil those."""
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The inputs behind each index that several share."""

    def to_frame(self) -> pd.DataFrame:
        return self.indices


def sobol_indices(
    function: Callable[..., Any], inputs: Mapping[str, Any], **settings: Any
) -> SobolIndices:
    """Sobol indices of `function(**arrays)`, which returns an array, or several in a dict or tuple.

    An input is (low, high), a fuzzy number or its list, a frozen SciPy distribution or a constant.
    The settings are those of a study's [sensitivity] section that do not concern a model.

    >>> result = sobol_indices(lambda x, y: 2 * x + y, {"x": (0, 1), "y": (0, 1)}, samples=1024)
    >>> result.indices["ST"].round(2).tolist()
    [0.8, 0.2]
    """
    if not isinstance(inputs, Mapping) or not all(isinstance(name, str) for name in inputs):
        raise InputError('inputs must be a dict by name, such as {"x": (0, 1)}.')
    _check_signature(function, inputs)
    varied, constants = {}, {}
    for name, given in inputs.items():
        with located(f"{name}:"):
            each = input_of(given)
        if isinstance(given, Real):
            constants[name] = each.support[0]
        else:
            varied[name] = each
    if not varied:
        raise InputError("give at least one input that varies.")

    def outputs(values: Values) -> Values:
        size = len(next(iter(values.values())))
        held = {name: np.full(size, value) for name, value in constants.items()}
        return _named(function(**values, **held), size)

    design = Design(varied, SobolSettings.parse(settings))
    return analyse(design, outputs, lambda _, values: 1e-12 * np.abs(values).max())


def _check_signature(function: Callable[..., Any], inputs: Mapping[str, Any]) -> None:
    try:
        signature(function).bind(**inputs)
    except TypeError as error:
        raise InputError(f"the function must take the inputs by name: {error}.") from None
    except ValueError:
        return  # a compiled function may not tell its signature


def _named(result: Any, size: int) -> Values:
    """Several outputs without names become output_1, output_2 and so on."""
    if isinstance(result, Mapping | pd.DataFrame):
        return dict(result.items())
    if hasattr(result, "_asdict"):
        return dict(result._asdict())
    if isinstance(result, np.ndarray) and result.ndim == 2:
        result = tuple(result.T if len(result) == size else result)
    if isinstance(result, tuple | list) and any(map(np.ndim, result)):
        return {f"output_{number}": each for number, each in enumerate(result, start=1)}
    return {"output": result}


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
            name: diagnose(design, each, resolution(name, each), settings.scale)
            for name, each in outputs.items()
        }
        unmet = any(each.verdict["verdict"] == "not converged" for each in found.values())
        capped = 2 * samples > settings.max_samples or 2 * solved > MOST_SOLVES
        if settings.target_width is None or not unmet or capped:
            break
        samples *= 2

    ranked = {
        name: diagnose(design, outputs[name], resolution(name, outputs[name]), "rank")
        for name, each in found.items()
        if each.verdict["heavy_tails"] and each.verdict["scale"] != "rank" and not each.converged
    }
    answered = [name for name, each in ranked.items() if each.converged]
    verdicts = pd.DataFrame({"output": name, **each.verdict} for name, each in found.items())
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
        indices=_indices(found),
        rank_indices=_indices(ranked) if ranked else None,
        groups=design.groups,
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
            if row.verdict == "not converged" and row.output not in answered
        ),
        notes=(*_input_notes(design), *_notes(design, samples, found, answered)),
    )


def _indices(found: Mapping[str, Diagnosis]) -> pd.DataFrame:
    tables = {name: x.indices.assign(verdict=x.verdict["verdict"]) for name, x in found.items()}
    return stacked(tables, "output")


def _finite(function: Callable[[Values], Values], inputs: Values) -> dict[str, Array]:
    """SALib would turn a single NaN into indices of exactly 0."""
    size, outputs = len(next(iter(inputs.values()))), {}
    for name, values in function(inputs).items():
        if np.asarray(values).dtype.kind not in "biuf" or np.shape(values) not in (
            (),
            (1,),
            (size,),
        ):
            raise InputError(
                f"the function's {name} must be one real number for each of the {size:,} samples."
            )
        outputs[name] = np.array(np.broadcast_to(values, size), dtype=float)
        if (bad := np.flatnonzero(~np.isfinite(outputs[name]))).size:
            place = ", ".join(f"{key} = {column[bad[0]]:.6g}" for key, column in inputs.items())
            raise SolverError(
                f"{name} overflows or is undefined for {bad.size:,} of {size:,} samples, such as "
                f"{place}. Dropping them would bias the indices: narrow the ranges."
            )
    return outputs


def _input_notes(design: Design) -> Iterator[str]:
    for members in design.copula.sets:
        (label,) = (label for label, group in design.groups.items() if members[0] in group)
        yield (
            f"{listing(members)} are correlated, so they get one index, as the group '{label}'. "
            "The other inputs are taken as independent."
        )
    if design.settings.morris and not all(map(is_uniform, design.inputs.values())):
        yield (
            "Where the Morris steps are quantiles, an effect is for each unit of cumulative "
            "probability, between the quantiles 1/8, 3/8, 5/8 and 7/8."
        )
    if design.settings.morris and design.copula.sets:
        yield "Morris screening moves one input at a time, and so ignores the correlations."


def _notes(
    design: Design, samples: int, found: Mapping[str, Diagnosis], answered: list[str]
) -> tuple[str, ...]:
    settings = design.settings
    notes = [
        f"{name} has heavy tails, which spoil its variance-based indices. Its rank-based ones, "
        "from the same samples, have converged: see rank_indices."
        for name in answered
    ]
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
