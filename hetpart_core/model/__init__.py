"""Graphs, machines and the problem that they pose together. Knows nothing of files."""
