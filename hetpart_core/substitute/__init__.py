"""Answers the calls that a program makes to METIS and ParMETIS. docs/metis-callers.md has the design."""
