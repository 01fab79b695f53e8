"""Aligns a few hundred sequences, by the match posteriors of many pairs of them. Start at aligned_seed.py."""
