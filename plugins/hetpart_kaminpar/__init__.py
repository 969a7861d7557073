"""Registers the kaminpar plugins."""
