"""Aligns batches of records on several threads, and holds the results."""
