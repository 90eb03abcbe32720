"""What a negative quantity is: a return, a cancelled order, or a correction of the stock."""

from collections import Counter

import numpy as np

from fuzzyenoq.arrays import Array

# A quantity is large if it is this many times the item's sales on a usual day with sales.
LARGE = 3


def as_sales(days: Array, amounts: Array, is_free: Array, counts: Counter[str]) -> Array:
    """One item's amounts, without corrections, and with each cancellation taken off its order.

    `is_free` marks the records whose price is 0, where the item usually has one.
    """
    sales, sold = amounts.copy(), amounts > 0
    if not ((amounts < 0) | is_free).any() or not sold.any():
        return sales
    daily = np.bincount(days[sold] - days.min(), amounts[sold])
    is_large = np.abs(amounts) > LARGE * np.median(daily[daily > 0])
    corrections = (is_free & ((amounts < 0) | is_large)) | (-amounts > amounts.max())
    sales[corrections] = 0
    for row in np.flatnonzero((sales < 0) & is_large):
        enough = np.flatnonzero((days <= days[row]) & (sales >= -sales[row]))
        equal = enough[sales[enough] == -sales[row]]
        if (orders := equal if equal.size else enough).size:
            sales[orders[days[orders].argmax()]] += sales[row]
            counts["Large returns, which are taken off the order that they cancel"] += 1
        else:
            corrections[row] = True
        sales[row] = 0
    counts[
        "Stock corrections, which are left out (they have no price, or they exceed any order)"
    ] += int(corrections.sum())
    counts["Returns, which lower the demand and give no price"] += int((sales < 0).sum())
    return sales
