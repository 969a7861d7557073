"""Registers the native plugins."""
