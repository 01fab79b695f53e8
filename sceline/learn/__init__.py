"""Learns a model from a seed alignment. builder.py is the outline, and docs/learning.md has the method."""
