"""SALib's bootstrap intervals of the Sobol indices, as one matrix product.

SALib copies the outputs for every resample and index, which takes longer than solving them. A
resample only weights the rows, so all of them can be summed at once. A test holds the two equal.
"""

import numpy as np

from fuzzyenoq.arrays import Array

NORMAL_975 = 1.959963984540054


def estimates(blocks: Array, resamples: int, random: np.random.Generator) -> dict[str, Array]:
    """S1, ST and their intervals. A row of `blocks` is A, each mixed row, then B."""
    blocks, count = (blocks - blocks.mean()) / blocks.std(), len(blocks)
    first, mixed, last = blocks[:, :1], blocks[:, 1:-1], blocks[:, -1:]
    # The sample itself comes first, and then its resamples.
    drawn = [np.arange(count), *random.integers(count, size=(count, resamples)).T]
    weights = np.array([np.bincount(each, minlength=count) for each in drawn]) / count
    variance = weights @ (first**2 + last**2) / 2 - (weights @ (first + last) / 2) ** 2
    variance = np.where(variance > 1e-14, variance, np.inf)
    found = {}
    # The estimators of Saltelli et al. (2010) and of Jansen (1999).
    for name, terms in (("S1", last * (mixed - first)), ("ST", (mixed - first) ** 2 / 2)):
        values = weights @ terms / variance
        found[name], found[f"{name}_conf"] = values[0], NORMAL_975 * values[1:].std(axis=0, ddof=1)
    return found
