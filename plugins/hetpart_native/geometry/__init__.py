"""Partitioning by coordinates."""
