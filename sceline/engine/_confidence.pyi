class Confidence:
    threshold: float
    threshold_per_residue: float
