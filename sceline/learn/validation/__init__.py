"""Cross-validation inside a seed: it chooses the couplings and calibrates PP."""
