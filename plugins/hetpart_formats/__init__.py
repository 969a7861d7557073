"""Registers the formats plugins."""
