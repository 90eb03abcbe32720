"""Rank correlations between inputs, by a Gaussian copula."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyenoq.analysis.result import listing
from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, unknown

Correlations = Sequence[tuple[str, str, float]]


@dataclass(frozen=True)
class Copula:
    sets: tuple[tuple[str, ...], ...]
    """The inputs that correlations link, directly or through others."""
    blocks: tuple[tuple[list[int], Array], ...]
    """For each set, its columns, and the square root of their normal scores' correlations."""

    @classmethod
    def of(cls, names: Sequence[str], correlations: Correlations) -> "Copula":
        ranks = _rank_matrix(names, correlations)
        linked = [(first, second) for first, second, value in correlations if value]
        sets, blocks = merged(names, linked), []
        for members in sets:
            columns = [names.index(name) for name in members]
            # Normal scores with this correlation have the rank correlation that was asked for.
            values, vectors = np.linalg.eigh(
                2 * np.sin(np.pi / 6 * ranks[np.ix_(columns, columns)])
            )
            if values.min() < -1e-9:
                raise InputError(_why_not(members, ranks[np.ix_(columns, columns)]))
            blocks.append((columns, vectors * np.sqrt(values.clip(0)) @ vectors.T))
        return cls(tuple(sets), tuple(blocks))

    def correlated(self, unit_rows: Array) -> Array:
        """Each set is mixed within itself, so a design that swaps whole sets stays valid."""
        from scipy.special import ndtr, ndtri

        rows = unit_rows.copy()
        for columns, root in self.blocks:
            scores = ndtri(rows[:, columns].clip(1e-15, 1 - 1e-15))
            rows[:, columns] = ndtr(np.einsum("ri,ij->rj", scores, root))
        return rows

    def groups(self, own: Mapping[str, Sequence[str]]) -> dict[str, tuple[str, ...]]:
        """The user's groups, joined wherever a correlation crosses them, and the other sets."""
        parts = [*own.values(), *self.sets]
        labels = {frozenset(members): label for label, members in own.items()}
        names = list(dict.fromkeys(name for part in parts for name in part))
        return {labels.get(frozenset(x), " & ".join(x)): x for x in merged(names, parts)}


def _why_not(members: tuple[str, ...], ranks: Array) -> str:
    cause = "are impossible together"
    if np.linalg.eigvalsh(ranks).min() >= -1e-9:
        cause = "are stronger together than the Gaussian copula that draws them can reach"
    return (
        f"correlations: those among {listing(members)} {cause}, with any pair that is not listed "
        "taken as 0. Weaken one, or list the missing pairs."
    )


def merged(names: Sequence[str], parts: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    """The unions of the parts that overlap, each in the order of `names`."""
    unions: list[set[str]] = []
    for part in map(set, parts):
        touched = [each for each in unions if each & part]
        unions = [*(each for each in unions if each not in touched), part.union(*touched)]
    return [tuple(name for name in names if name in each) for each in unions]


def _rank_matrix(names: Sequence[str], correlations: Correlations) -> Array:
    ranks, seen = np.eye(len(names)), set()
    for first, second, value in correlations:
        for name in (name for name in (first, second) if name not in names):
            raise InputError(f"correlations: {unknown('varied parameter', name, names)}")
        if first == second or (pair := frozenset((first, second))) in seen:
            raise InputError(f"correlations: give {first} and {second} once, as two parameters.")
        seen.add(pair)
        row, column = names.index(first), names.index(second)
        ranks[row, column] = ranks[column, row] = value
    return ranks
