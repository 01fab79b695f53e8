"""Finds, aligns and scores the domains in a database."""
