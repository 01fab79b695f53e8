"""Readers of alignments: the seeds from which models are built, and finished alignments to score or compare."""
