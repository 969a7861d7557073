"""The settings of each part of the multilevel scheme. Kernels read them, but this module compiles nothing."""

from typing import NamedTuple

SLACK = 0.5  # the share of their room that groups of blocks use up if they are to be split further


class CoarseningSettings(NamedTuple):
    cluster_size: int = 8  # 2 gives heavy-edge matching
    weakest: float = 0.4  # a vertex joins no cluster by less than this share of its strongest connection
    rounds: int = 2  # of label propagation; in the first, only lone vertices move
    star_levels: int = 0  # on so many of the finest, a vertex takes in its neighbours without rating them
    plain_levels: int = 2  # so many of the finest get only the first round,
    plain_size: int = 30_000  # unless they have no more arcs than this
    sparsity: float = 0.6  # of more than this share of the finer level's arcs only a sample is kept,
    degree: float = 32.0  # but so many for each vertex,
    fewest_arcs: int = 1 << 15  # and so many in all

    def gentle(self) -> "CoarseningSettings":
        """Returns the settings for more levels with smaller clusters, unless speed is all that counts."""
        return self if self.star_levels else self._replace(cluster_size=4)


class BisectionSettings(NamedTuple):
    coarsest: int = 50  # vertices
    tries: int = 8  # on the coarsest level of the first split; the smaller ones after it get fewer
    patience: int = 30  # moves without success that end a pass, at most
    leeway: float = 0.5  # mean vertices by which a side may be too heavy on a coarser level
    price: float = 0.5  # of each further one, as a share of a mean vertex's edges
    jitter: float = 0.25  # the share of the blocks by which every second start may divide them unevenly
    foresight: float = 1.5  # how much the cuts of later splits count


class StartSettings(NamedTuple):
    number: float = 4.0  # for eight blocks; many blocks get fewer, as their errors average out
    decay: float = 0.2  # the power of the number of blocks by which they do
    share: float = 0.25  # together they are compared on levels of at most this share of the graph
    allowance: int = 400_000  # vertices and arcs by which every graph counts as larger for that
    smallest: int = 20_000  # for two blocks, the bisection itself coarsens so many vertices and arcs
    bisections: int = 1  # for each start, of which the best on the coarsest level goes on
    doubt: float = 0.1  # if the middle start is worse than the best by this share, as many more are made,
    doubt_size: int = 150_000  # but only on a graph with so many vertices and arcs
    tries: int = 1  # on the levels of each start, divided by the number of blocks
    geometric: float = 0.25  # by k-means for each of those, if there are coordinates
    kmeans_vertices: int = 0  # a smaller graph gets none of those
    kmeans_iter: int = 60
    vertices_per_block: int = 12  # on the coarsest level, in a typical small block
    deeper: float = 1.0  # so many times heavier are the clusters of every second start
    fewest_vertices: int = 200
    projected_reach: float = 0.82  # the share of its cut that the finest level is expected to leave at best
    core: float = (
        1.5  # a dense core of up to so many times the largest block is also tried without its periphery
    )
    combinations: int = 1  # of the best with the next best ones
    cycle_depth: float = 4.0  # how many times heavier clusters grow within blocks that exist
    bisection: BisectionSettings = BisectionSettings()


class PriceSettings(NamedTuple):
    swing: float = 0.22  # a block of n vertices swings about its limit by this times the root of n
    least_swing: float = 1.5  # in vertices
    clearance: float = 0.0  # the share of each limit that is kept free
    pace: float = 0.15  # the share of the excess's price that the multiplier takes over in one sweep


class Stage(NamedTuple):
    """Annealing on one level. Temperatures and the penalty are in edge weights of a graph of degree 6."""

    effort: float  # in passes over the finest graph: a boundary of a tenth of it gets ten sweeps for each
    hot: float
    cold: float
    penalty: float  # what a mean vertex above a limit costs in the last sweep


class AnnealingSettings(NamedTuple):
    coarse: Stage = Stage(0.9, 0.8, 0.3, 3.0)  # on each coarser level; a start gets half of the effort
    fine: Stage = Stage(3.0, 0.8, 0.1, 1.0)  # on the graph itself
    mild: float = 0.65  # the share of the heat for blocks that are good already
    vertices_per_block: int = 1000  # each block adds the effort for so many: small ones are all boundary
    base_sweeps: float = 6.0  # for each unit of effort, however long the boundary
    least_sweeps: int = 4  # with fewer, a dense core may stay split
    most_sweeps: float = 300.0  # for each unit of effort
    excess_price: float = 0.5  # of a mean vertex too many on a coarse level, as a share of its edges
    prices: PriceSettings = PriceSettings()

    def scaled(self, factor: float) -> "AnnealingSettings":
        coarse, fine = (stage._replace(effort=factor * stage.effort) for stage in self[:2])
        return self._replace(coarse=coarse, fine=fine)


class NetSettings(NamedTuple):
    """Annealing on nets."""

    steps: float = 12.0  # for each pin and unit of effort
    least_sweeps: int = 6
    softness: float = 0.6  # how much a net prefers its pins together, beyond the objective
    hardening: float = 0.3  # the temperature below which that fades
    overflow: float = 0.05  # the share of its limit by which a block may be over and still take a vertex
    urge: float = 1.5  # by which the price of a block stiffens in each sweep in which it is over
    memory: float = 0.5  # the share of a failed trial's bias that is remembered


class FlowSettings(NamedTuple):
    rounds: int = 1
    effort: float = 0.3  # the size of all bands together in one round, as a share of the graph
    depth: int = 6
    boundary: float = 0.2  # the share of the vertices on the boundary above which flows find nothing new


class ReductionSettings(NamedTuple):
    gap: float = 8.0  # edges are contracted first if they are so many times heavier than all below them
    heaviest: float = 0.25  # and form no cluster with more than this share of a small block's work
    effort: float = 4.0  # of the preset's annealing, which the smaller graph can afford


class StepSettings(NamedTuple):
    """Annealing the time of a step. Weights are in units of their mean."""

    steepness: float = 20.0  # a block that lags by the inverse of this weighs e times as much
    sharpening: float = 3.0  # so many times that is added toward the end
    pace: float = 0.1  # the share of such a rise that lasts, in one update
    least_updates: int = 50  # on a level, however few its sweeps
    push: float = 3.0  # the words by which a lag of 1 pushes a vertex out, at least
    floor: float = (
        0.2  # added to the weight of each exchange, so that a block with time to spare stays compact
    )
    least: float = 0.1
    around: float = 0.3  # how much its neighbours' weights stiffen a block
    urge: float = 2.0  # the stiffness grows by so many times itself with each swing of the excess
    keep: float = 0.5  # the share of its work that a block keeps on one level
    blur: float = 0.12  # the share of a mean message that counts as half of one on coarse levels
    softness: float = 0.2  # as in `NetSettings`
    noise: float = 0.3  # in the choice among several adjacent blocks, in words
