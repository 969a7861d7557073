"""Registers the mtkahypar plugins."""
