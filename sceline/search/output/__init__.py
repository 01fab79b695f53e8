"""What a search writes: the report, the tables and the alignments."""
