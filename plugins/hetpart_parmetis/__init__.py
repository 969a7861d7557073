"""Registers the parmetis plugins."""
