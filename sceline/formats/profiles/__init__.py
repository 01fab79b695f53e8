"""HMMER's profile files."""
