"""Infernal's covariance models, as text or binary. Each is followed by a profile HMM, its filter."""
