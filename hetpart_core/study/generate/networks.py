"""Models of roads, circuits, social networks and the web."""

import numpy as np

from hetpart_core.study.generate.meshes import triangulated
from hetpart_core.study.generate.sketch import Sketch

TOWN = 2000  # vertices, on average
STREETS = 0.25  # of the short edges beyond a spanning tree that are kept
COMMUNITY, FRIENDS, STRANGERS = 400, 8, 0.15


def _power_law(count: int, exponent: float, rng: np.random.Generator) -> np.ndarray:
    """Shares that sum to 1, none of them more than a thousand times another."""
    sizes = np.minimum(1 + rng.pareto(exponent, count), 1000)
    return sizes / sizes.sum()


def _drawn(
    cumulative: np.ndarray, first: np.ndarray, end: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A vertex from each range, by weights whose running sums start with 0."""
    return np.clip(
        np.searchsorted(cumulative, rng.uniform(cumulative[first], cumulative[end])) - 1, first, end - 1
    )


def roads(n: int, rng: np.random.Generator) -> Sketch:
    """Junctions crowd in towns. A spanning tree joins them, with some further short streets."""
    import scipy.sparse as sp
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import KDTree

    shares = _power_law(n // TOWN + 1, 1.2, rng)
    town = rng.choice(len(shares), n, p=shares)
    points = rng.random((len(shares), 2))[town] + rng.laplace(size=(n, 2)) * 0.1 * np.sqrt(shares[town, None])
    near = KDTree(points).query(points, [1, 2, 3, 4][:n])[1]
    edges = triangulated(points)
    lengths = np.linalg.norm(points[edges.tails] - points[edges.heads], axis=1)
    ends = edges.tails.astype(np.int32), edges.heads.astype(np.int32)
    tree = minimum_spanning_tree(sp.csr_matrix((lengths, ends), (n, n))).tocoo()
    tails, sides = np.nonzero(rng.random(near.shape) < STREETS)
    return Sketch.at(points, np.r_[tree.row, tails], np.r_[tree.col, near[tails, sides]])


def circuit(n: int, rng: np.random.Generator) -> Sketch:
    """Each cell drives a net, which is a clique. Modules nest, and fewer nets leave the larger ones."""
    pins = np.minimum(1 + rng.geometric(0.45, n), 8)
    spans = 4 << np.minimum(rng.geometric(0.27, n), n.bit_length())
    drivers = np.arange(n)
    cells = (drivers - drivers % spans)[:, None] + (rng.random((n, 8)) * spans[:, None]).astype(np.int64)
    cells[:, 0] = drivers
    first, second = np.triu_indices(8, 1)
    net, pair = np.nonzero(second < pins[:, None])
    return Sketch(n, cells[net, first[pair]] % n, cells[net, second[pair]] % n).shuffled(rng)


def social(n: int, rng: np.random.Generator) -> Sketch:
    """Degrees and the sizes of communities follow power laws."""
    bounds = np.unique(
        np.rint(n * np.append(0, np.cumsum(_power_law(n // COMMUNITY + 1, 1.5, rng)))).astype(int)
    )
    popularity = np.append(0, np.cumsum(_power_law(n, 1.6, rng)))
    anyone = np.zeros(FRIENDS * n, int), np.full(FRIENDS * n, n)
    tails = _drawn(popularity, *anyone, rng)
    community, near = np.searchsorted(bounds, tails, "right"), rng.random(len(tails)) > STRANGERS
    first, end = np.where(near, bounds[community - 1], 0), np.where(near, bounds[community], n)
    return Sketch(n, tails, _drawn(popularity, first, end, rng)).shuffled(rng)


def web(n: int, rng: np.random.Generator) -> Sketch:
    """Each site is a tree with further links to its early pages. A few pages link to popular sites."""
    bounds = np.unique(np.rint(n * np.append(0, np.cumsum(_power_law(n // 100 + 1, 1.0, rng)))).astype(int))
    pages = np.arange(n)
    home = bounds[np.searchsorted(bounds, pages, "right") - 1]
    tails = np.r_[pages, rng.integers(n, size=n)]
    heads = home[tails] + ((tails - home[tails]) * rng.random(2 * n) ** 4).astype(int)
    leaving = rng.integers(n, size=n // 10)
    return Sketch(n, np.r_[tails, leaving], np.r_[heads, home[rng.integers(n, size=len(leaving))]]).shuffled(
        rng
    )
