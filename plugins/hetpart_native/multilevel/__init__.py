"""Coarsening, and partitioning on the way back up."""
