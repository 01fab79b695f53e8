"""Writers of alignments, in hmmalign's formats."""
