"""Dijkstra's algorithm. SciPy's holds Python's lock, and cannot stop at the last place it needs."""

from dataclasses import dataclass

import numpy as np

from spagen_df.runtime.jit import kernel


@dataclass(frozen=True, eq=False)
class Graph:
    """Node k's edges run from `starts[k]` to the next start. Each is listed in both directions."""

    starts: np.ndarray
    ends: np.ndarray
    costs: np.ndarray

    def search(self, source: int, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least costs to the targets; and for the nodes on their way, the one before, or -1."""
        totals, previous = _dijkstra(self.starts, self.ends, self.costs, source, targets)
        return totals[targets], previous


def path_to(target: int, previous: np.ndarray) -> np.ndarray:
    """Its nodes, from the target back to the source."""
    nodes = [target]
    while previous[nodes[-1]] >= 0:
        nodes.append(previous[nodes[-1]])
    return np.array(nodes)


@kernel
def _dijkstra(
    starts: np.ndarray, ends: np.ndarray, costs: np.ndarray, source: int, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    n = len(starts) - 1
    totals, previous = np.full(n, np.inf), np.full(n, -1, np.int32)
    is_wanted = np.zeros(n, np.bool_)
    is_wanted[targets] = True
    n_wanted = is_wanted.sum()
    # A binary heap of nodes by their totals, and where in it each node is.
    keys, nodes, slots = np.empty(n), np.empty(n, np.int32), np.full(n, -1, np.int32)
    totals[source], keys[0], nodes[0], size = 0.0, 0.0, source, 1
    while size and n_wanted:
        node, total = nodes[0], keys[0]
        n_wanted -= is_wanted[node]
        size -= 1
        last, key, slot = nodes[size], keys[size], 0
        while 2 * slot + 1 < size:
            child = 2 * slot + 1
            child += keys[child + 1] < keys[child]
            if keys[child] >= key:
                break
            keys[slot], nodes[slot] = keys[child], nodes[child]
            slots[nodes[slot]], slot = slot, child
        keys[slot], nodes[slot], slots[last] = key, last, slot
        for edge in range(starts[node], starts[node + 1]):
            other, key = ends[edge], total + costs[edge]
            if key < totals[other]:
                totals[other], previous[other], slot = key, node, slots[other]
                if slot < 0:
                    slot, size = size, size + 1
                while slot and keys[(slot - 1) // 2] > key:
                    parent = (slot - 1) // 2
                    keys[slot], nodes[slot] = keys[parent], nodes[parent]
                    slots[nodes[slot]], slot = slot, parent
                keys[slot], nodes[slot], slots[other] = key, other, slot
    return totals, previous
