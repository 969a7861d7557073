"""Registers the zoltan plugins."""
