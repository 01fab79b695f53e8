"""Readers of sequences and seeds, and writers of alignments and tables."""
