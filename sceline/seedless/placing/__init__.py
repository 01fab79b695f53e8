"""Aligns any number of sequences, each on its own, to an aligned seed of some of them."""
