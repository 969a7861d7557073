"""Compiled building blocks that the core and the built-in plugins share. Not public API."""
