"""From a graph of formulas to numbers. Knows nothing of inventory."""
