"""From a Problem to its minimum. Knows nothing of inventory."""
