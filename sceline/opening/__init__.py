"""Opens whatever is given as a model: a model file of any format, a HMMER profile or a covariance model."""
