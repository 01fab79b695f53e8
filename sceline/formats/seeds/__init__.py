"""Readers of alignments: seeds, and finished rows."""
