"""Opens whatever is given as a model: a model file of any format, or a HMMER profile."""
