"""Aligns any number of sequences, each on its own, to an aligned seed of some of them. Start at large_input.py."""
