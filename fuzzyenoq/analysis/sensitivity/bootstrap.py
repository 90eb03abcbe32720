"""SALib's bootstrap intervals of the Sobol indices, as one matrix product.

SALib copies the outputs for every resample and index, which takes longer than solving them. A
resample only weights the rows, so all of them can be summed at once. A test holds the two equal.
"""

import numpy as np

from fuzzyenoq.arrays import Array

NORMAL_975 = 1.959963984540054


def half_widths(blocks: Array, resamples: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Of the first-order and the total indices. A row of `blocks` is A, each mixed row, then B."""
    blocks, count = (blocks - blocks.mean()) / blocks.std(), len(blocks)
    first, mixed, last = blocks[:, :1], blocks[:, 1:-1], blocks[:, -1:]
    drawn = random.integers(count, size=(count, resamples))
    weights = np.array([np.bincount(each, minlength=count) for each in drawn.T]) / count
    variance = weights @ (first**2 + last**2) / 2 - (weights @ (first + last) / 2) ** 2
    variance = np.where(variance > 1e-14, variance, np.inf)
    # The estimators of Saltelli et al. (2010) and of Jansen (1999).
    alone = weights @ (last * (mixed - first)) / variance
    total = weights @ (mixed - first) ** 2 / 2 / variance
    return NORMAL_975 * alone.std(axis=0, ddof=1), NORMAL_975 * total.std(axis=0, ddof=1)
