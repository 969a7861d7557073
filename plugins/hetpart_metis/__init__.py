"""Registers the metis plugins."""
