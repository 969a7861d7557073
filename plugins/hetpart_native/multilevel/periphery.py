"""Finds a periphery that is cheap to part from a dense core, as the short rows of a linear programme are.

Clusters would join it to the core, and so hide that.
"""

import numpy as np

from hetpart_native.multilevel.uncoarsening import Uncoarsening
from hetpart_native.nets.gains import survey_nets

CONTRAST = 3.0  # so many times denser is the core, at least


def periphery_of(best: Uncoarsening) -> np.ndarray | None:
    """Returns 1 for the sparse vertices and 0 for the dense, if parting them costs less than these blocks."""
    graph, nets = best.graph, best.level.nets
    if nets is None or graph.n < 2:
        return None
    strength = np.diff(np.append(0, np.cumsum(nets.weights[nets.nets.items], dtype=float))[nets.nets.first])
    sparsity = np.log(graph.work + 1e-3 * graph.work.mean() + 1e-300)
    sparsity -= np.log(strength + 0.1 * strength.mean() + 1e-300)
    # Otsu's threshold, at which the two classes differ most.
    ordered, counts = np.sort(sparsity), np.arange(1.0, graph.n)
    sums, pairs = np.cumsum(ordered - ordered.mean())[:-1], counts * (graph.n - counts)
    last = int(np.argmax(sums**2 / pairs))
    if -sums[last] * graph.n / pairs[last] < np.log(CONTRAST):
        return None
    classes, marks = (sparsity > ordered[last]).astype(np.int32), np.empty(graph.n, np.bool_)
    if graph.work[classes == 0].sum() > best.preset.starts.core * best.instance.goals.max():
        return None
    between = survey_nets(nets, classes, 2, marks, best.instance.threads)
    return classes if 0 < between < best.score().cost else None
