"""The printed tables of the five papers, and the causes of their differences."""
