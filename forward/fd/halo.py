"""The exchange of halos between MPI ranks."""

import numpy as np

from mpmlopt.forward.fd.block import Block
from mpmlopt.forward.mpi import Communicator
from mpmlopt.support.arrays import Array


class HaloExchange:
    """Call it after each half step. Axes take turns, so that the second carries the corners."""

    def __init__(self, comm: Communicator, block: Block, fields: Array) -> None:
        self.comm = comm
        self.turns = [
            [_messages(block, fields, axis, centred) for axis in range(block.ndim - 1)]
            for centred in (False, True)
        ]

    def __call__(self, centred: bool) -> None:
        """Bring the neighbours' stresses, or velocities, into the halo."""
        for messages in self.turns[centred]:
            requests, arrivals = [], []
            for neighbour, tag, edge, halo in messages:
                buffer = halo if halo.flags.c_contiguous else np.empty(halo.shape, halo.dtype)
                requests.append(self.comm.Irecv(buffer, neighbour, tag))
                requests.append(self.comm.Isend(np.ascontiguousarray(edge), neighbour, tag))
                arrivals.append((halo, buffer))
            for request in requests:
                request.Wait()
            for halo, buffer in arrivals:
                if buffer is not halo:
                    halo[:] = buffer


def _messages(
    block: Block, fields: Array, axis: int, centred: bool
) -> list[tuple[int, int, Array, Array]]:
    """For each neighbour and field: its rank, a tag, the planes to send and those to fill."""
    reach, inner = block.reach, block.inner[axis]
    messages = []
    for step, edge, halo in (
        (-1, inner.start, inner.start - reach),
        (1, inner.stop - reach, inner.stop),
    ):
        place = list(block.place)
        place[axis] += step
        if 0 <= place[axis] < block.parts[axis]:
            neighbour = int(np.ravel_multi_index(place, block.parts))
            for slot in block.slots_of(centred):
                sent, filled = (
                    fields[(slot, *[slice(None)] * axis, slice(first, first + reach))]
                    for first in (edge, halo)
                )
                messages.append((neighbour, slot, sent, filled))
    return messages
