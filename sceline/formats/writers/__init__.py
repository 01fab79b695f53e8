"""Writers of alignments, in the formats of hmmalign and cmalign."""
