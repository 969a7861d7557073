"""Reads graphs, coordinates and partitions, and writes partitions."""
