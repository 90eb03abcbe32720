"""Runs chunks of work on local cores or on a cluster."""
