"""Readers of HMMER's profile files."""
