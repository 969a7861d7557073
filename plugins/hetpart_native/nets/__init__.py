"""The multilevel scheme on nets: their contraction, exact gains from pin counts, and annealing."""
