"""Minimizes the time of a solver's step by annealing, on every level of the multilevel scheme."""
