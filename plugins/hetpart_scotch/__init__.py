"""Registers the scotch plugins."""
