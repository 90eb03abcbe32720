"""A batched, bounded, global optimiser. Knows nothing of inventory."""
