"""The best policy of one item, or of each row of a table."""
