"""Readers of unaligned sequences."""
