"""The scores and P-values of `sceline search`, from our evidence and HMMER's."""
