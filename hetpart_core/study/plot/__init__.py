"""Pictures of a partition. Its modules import matplotlib."""
