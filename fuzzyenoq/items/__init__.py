"""Item tables and dated records: `batch` and `fit`."""
