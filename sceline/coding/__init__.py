"""Coding DNA against protein models: a layer around the protein path. docs/coding.md has the method."""
