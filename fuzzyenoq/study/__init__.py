"""Reads and checks study files and item tables, and runs them."""
