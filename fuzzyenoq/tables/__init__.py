"""Users' CSV and Excel files to clean cells. Knows nothing of inventory."""
