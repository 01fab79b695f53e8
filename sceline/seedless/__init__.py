"""`sceline msa`: aligns a family that has no seed alignment. Start at msa_pipeline.py."""
