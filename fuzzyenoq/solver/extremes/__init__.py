"""The least and greatest values of a function over nested boxes."""
