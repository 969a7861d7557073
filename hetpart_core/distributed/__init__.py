"""Partitions a graph whose rows are spread over MPI ranks. A function with a `comm` is collective."""
