"""Comparative studies: every partitioner on every graph, machine and seed, saved run by run."""

from hetpart_core.study.conduct import compare
from hetpart_core.study.study_file import read_study

__all__ = ["compare", "read_study"]
