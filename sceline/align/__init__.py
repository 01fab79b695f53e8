"""Aligns batches of records with the engine, and holds the results."""
