"""Refines on ranks with the one-machine code. To annealing, a rank is one more kind of patch."""

from typing import Any

import numpy as np

from hetpart_core.distributed.messages import greatest, total
from hetpart_core.distributed.pairs import refine_borders
from hetpart_core.distributed.rebalance import rebalance_shard
from hetpart_core.kernels.random import mixed
from hetpart_core.refinement.fm import Reach
from hetpart_native.distributed.coarsening import contract_on_ranks, ghost_ranks
from hetpart_native.multilevel.uncoarsening import Uncoarsening
from hetpart_native.refine.anneal import Annealer
from hetpart_native.refine.flows import refine_by_flows
from hetpart_native.refine.patches import LEAST_CLAIM, SHIFTS, Patches
from hetpart_native.refine.sweep import Cooling, Round

INTERFACE = 0.25  # if a larger share of the vertices touches another rank, none waits for its turn


class RankAnnealer(Annealer):
    """A round ends with one halo exchange and one sum by block.

    Of two neighbours on different ranks one rests, by an order of the ranks that changes from round to round.
    Where most vertices have such a neighbour none rests, and the rounds are short instead.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.shard = shard = self.level.shard
        self.owners = ghost_ranks(shard.halo)
        self.sweeper = self.sweeper._replace(awake=np.zeros(len(self.owners), np.bool_))
        interface, n = self.level.summed(len(shard.interface), shard.n)
        self.takes_turns = interface <= INTERFACE * n

    def _plan(self, cooling: Cooling) -> tuple[Patches, int]:
        (patches, rounds), comm = super()._plan(cooling), self.shard.comm
        if comm.size == 1:
            return patches, rounds
        patches.claims[-1] = np.bincount(self.state.blocks[self.listed], minlength=self.state.k)
        patches.whole[:] = total(comm, patches.claims[-1] + LEAST_CLAIM * len(patches.count))
        least = min(SHIFTS if self.takes_turns else 4 * SHIFTS, (cooling.sweeps + 1) // 2 + 1, cooling.sweeps)
        return patches, int(greatest(comm, max(rounds, least)))

    def _round(self, patches: Patches, cooling: Cooling, current: Round, threads: int) -> None:
        shard, state, comm = self.shard, self.state, self.shard.comm
        if self.takes_turns:
            turn = current.seed >> 40  # each order is followed by its reverse
            order = mixed(np.append(self.owners, comm.rank) + (turn // 2 << 32))
            self.sweeper.awake[:] = (order[:-1] > order[-1]) ^ bool(turn % 2)
        earlier = state.sums()
        super()._round(patches, cooling, current._replace(seed=current.seed + (comm.rank << 20)), threads)
        changes = total(comm, np.vstack([state.sums() - earlier, self.prices.multiplier]))
        state.set_sums(earlier + changes[: len(earlier)])
        self.prices.multiplier[:] = changes[len(earlier) :]
        shard.halo.exchange(comm, state.blocks)
        self.sweeper.marks[shard.interface] = True


class RankUncoarsening(Uncoarsening):
    """The blocks of the state go on with those of the ghosts. Every rank draws the same random numbers."""

    contract = staticmethod(contract_on_ranks)
    annealer = RankAnnealer

    def rebalance(self) -> None:
        if self.instance.has_phases:  # moving borders would wreck the mixtures
            return
        rebalance_shard(self.level.shard, self.state, self.instance.threads, thorough=False)
        self.marks[:] = True

    def pair_fm(self, reach: Reach) -> None:
        refine_borders(
            self.level.shard, self.state, self.marks, reach, self.instance.seed(), self.instance.threads
        )
        self.marks[:] = True

    def flows(self, depth: int) -> None:
        """Works within each rank, on a share of the room, while the interface rests."""
        shard, state, boundary = self.level.shard, self.state, self.boundary()
        claims = np.bincount(state.blocks[boundary], minlength=state.k)
        own = state.with_share(claims / np.maximum(total(shard.comm, claims), 1))
        if len(boundary):
            refine_by_flows(self.graph, own, boundary, depth, self.objective, self.instance.threads)
        shard.merge(state, own)
        self.marks[:] = True
