"""Aligns a family that has no seed."""
