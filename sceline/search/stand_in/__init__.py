"""The search of `sceline-hmmsearch`: HMMER's own hits and numbers, from pyhmmer, with our rows for its domains."""
