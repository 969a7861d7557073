"""Planning a run: which part of a machine to ask for, and how long a step takes there."""
