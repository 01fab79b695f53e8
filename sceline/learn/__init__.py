"""Learns a model from a seed."""
