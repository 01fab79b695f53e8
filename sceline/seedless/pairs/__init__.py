"""Compares two sequences: how alike they are, and which of their residues may match."""
