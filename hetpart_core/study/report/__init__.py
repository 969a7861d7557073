"""The report of a study, drawn from its saved results. Its modules import matplotlib."""
