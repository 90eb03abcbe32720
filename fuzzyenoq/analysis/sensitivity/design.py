"""The Sobol design and SALib's estimators, with guards against its silent failures."""

import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.sensitivity.bootstrap import estimates
from fuzzyenoq.analysis.sensitivity.copula import Copula
from fuzzyenoq.analysis.sensitivity.inputs import Input
from fuzzyenoq.analysis.settings import MOST_SOLVES, SobolSettings
from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, unknown

INDEX_COLUMNS = ["S1", "S1_conf", "ST", "ST_conf"]
RESAMPLES = 100


@dataclass(frozen=True)
class Design:
    inputs: Mapping[str, Input]
    settings: SobolSettings

    def __post_init__(self) -> None:
        grouped = Counter(name for members in self.settings.groups.values() for name in members)
        for group, members in self.settings.groups.items():
            if group in self.inputs and group not in grouped:
                raise InputError(f"groups.{group}: a parameter has this name; choose another.")
            for name in members:
                if name not in self.inputs:
                    raise InputError(
                        f"groups.{group}: {unknown('varied parameter', name, self.inputs)}"
                    )
                if grouped[name] > 1:
                    raise InputError(f"groups.{group}: {name} is in more than one group; keep one.")
        if self.samples * self.block > MOST_SOLVES:
            raise InputError(
                f"samples = {self.settings.samples} needs {self.samples * self.block:,} solves, "
                f"and the limit is {MOST_SOLVES:,}. Use fewer samples, or group the parameters."
            )

    @property
    def samples(self) -> int:
        """The number of base samples, rounded up to a power of 2."""
        return 1 << (self.settings.samples - 1).bit_length()

    @cached_property
    def copula(self) -> Copula:
        return Copula.of(list(self.inputs), self.settings.correlations)

    @cached_property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """Correlated inputs share one index: only independent factors split a variance."""
        return self.copula.groups(self.settings.groups)

    @cached_property
    def _membership(self) -> list[str]:
        """The group of each input. SALib fails on a lone group, so that gets an inert partner."""
        owner = {name: group for group, names in self.groups.items() for name in names}
        groups = [owner.get(name, name) for name in self.inputs]
        return groups if len(set(groups)) > 1 else [*groups, f"not {groups[0]}"]

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(self._membership[: len(self.inputs)]))

    @property
    def block(self) -> int:
        """Rows of the design for each base sample."""
        return len(set(self._membership)) * (2 if self.settings.second_order else 1) + 2

    def salib_problem(self, *, grouped: bool = True) -> dict[str, Any]:
        """On the unit cube, and made anew each time because SALib changes it."""
        count = len(self._membership)
        problem = {"num_vars": count, "names": [f"x{index}" for index in range(count)]}
        problem["bounds"] = [[0.0, 1.0]] * count
        if grouped and len(set(self._membership)) < count:
            problem["groups"] = list(self._membership)
        return problem

    def random(self) -> np.random.Generator:
        """SALib ignores the integer seed 0, but not a generator."""
        return np.random.default_rng(self.settings.seed)

    def unit_rows(self, samples: int) -> Array:
        """In the unit cube, and correlated. The design for N samples starts that for 2N.

        These are the rows of SALib's `sample`, which fills them in one number at a time.
        """
        from scipy.stats import qmc

        groups = np.array(self._membership)
        base = qmc.Sobol(2 * len(groups), seed=self.random()).random(samples)
        first, second = np.split(base[:, None], 2, axis=-1)
        swapped = np.array([groups == each for each in dict.fromkeys(self._membership)])
        crossed = [swapped, ~swapped] if self.settings.second_order else [swapped]
        none = np.zeros(len(groups), dtype=bool)
        from_second = np.vstack([none, *crossed, ~none])
        return self.copula.correlated(np.where(from_second, second, first).reshape(-1, len(groups)))

    def values(self, unit_rows: Array) -> dict[str, Array]:
        numbers = self.inputs.items()
        return {
            name: each.quantile(unit_rows[:, index]) for index, (name, each) in enumerate(numbers)
        }

    def independent(self, rows: Array) -> Array:
        """The rows of the two base matrices: a plain sample of the inputs' distribution."""
        return np.concatenate([rows[:: self.block], rows[self.block - 1 :: self.block]])

    def bootstrapped(self, output: Array, resamples: int) -> pd.DataFrame:
        """First-order and total indices with their intervals. Zero if the output is constant."""
        count = len(set(self._membership))
        blocks = output.reshape(-1, self.block)[:, [*range(count + 1), -1]]
        found = {key: np.zeros(count) for key in INDEX_COLUMNS}
        if np.ptp(blocks) > 0:
            found |= estimates(blocks / np.abs(blocks).max(), resamples, self.random())
        return self._by_factor(found)

    def indices(self, output: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
        """SALib's first-order and total indices, and its second-order ones if they are wanted."""
        from SALib.analyze.sobol import analyze

        count, pairs = len(set(self._membership)), self.settings.second_order
        table = self.bootstrapped(output, RESAMPLES)
        found = {key: np.zeros((count, count)) for key in ("S2", "S2_conf")}
        if np.ptp(output) > 0:
            # For a constant resample, SALib 1.6 warns and gives 0, and SALib 1.5 divides by 0.
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", UserWarning)
                found |= analyze(
                    self.salib_problem(),
                    output / np.abs(output).max(),
                    calc_second_order=pairs,
                    num_resamples=RESAMPLES if pairs else 2,
                    seed=self.random(),
                )
            found = {key: np.where(np.isfinite(each), each, 0.0) for key, each in found.items()}
            table[["S1", "ST"]] = self._by_factor(found)[["S1", "ST"]]
        factors = self.factors
        double = [
            (factors[i], factors[j], found["S2"][i, j], found["S2_conf"][i, j])
            for i, j in combinations(range(len(factors)), 2)
        ]
        return table, pd.DataFrame(double, columns=["parameter", "other", "S2", "S2_conf"])

    def _by_factor(self, found: Mapping[str, Array]) -> pd.DataFrame:
        columns = {key: found[key][: len(self.factors)] for key in INDEX_COLUMNS}
        return pd.DataFrame({"parameter": self.factors, **columns})
