"""Refiners: each improves an assignment on one level, in place."""
