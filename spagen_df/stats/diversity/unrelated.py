"""The largest set of individuals in which no two are kin."""

import heapq

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

# The problem is NP-hard. These bound the search in one tangle of kin by its work, and not by the
# clock, so that the result is the same on every machine.
_MOST_PAIRS, _MOST_NODES = 3_000, 200


def largest_unrelated(n: int, pairs: np.ndarray, preference: np.ndarray) -> tuple[np.ndarray, bool]:
    """Who is kept, and whether no larger set exists. Ties go to the lower `preference`."""
    kin = _kin_of_each(n, pairs)
    kept, undecided = np.zeros(n, dtype=bool), np.ones(n, dtype=bool)
    _keep_the_certain(kin, np.argsort(preference, kind="stable").tolist(), kept, undecided)
    pairs, is_largest = pairs[undecided[pairs].all(axis=1)], True
    labels = connected_components(sparse.coo_array((np.ones(len(pairs)), pairs.T), (n, n)), False)[
        1
    ]
    for label in np.unique(labels[undecided]):
        members = np.flatnonzero(undecided & (labels == label))
        members = members[np.argsort(preference[members], kind="stable")]
        chosen, is_proven = _search(members, pairs[labels[pairs[:, 0]] == label], kin)
        kept[chosen], is_largest = True, is_largest and is_proven
    return kept, is_largest


def count_dropped(n: int, pairs: np.ndarray) -> int:
    """About how many `largest_unrelated` would leave out, without its search."""
    return n - len(_fewest_kin_first(list(range(n)), _kin_of_each(n, pairs)))


def _kin_of_each(n: int, pairs: np.ndarray) -> list[set[int]]:
    kin: list[set[int]] = [set() for _ in range(n)]
    for a, b in pairs.tolist():
        kin[a].add(b)
        kin[b].add(a)
    return kin


def _keep_the_certain(
    kin: list[set[int]], order: list[int], kept: np.ndarray, undecided: np.ndarray
) -> None:
    """Someone whose kin are all each other's can stand for them in any largest set."""
    has_changed = True
    while has_changed:
        has_changed = False
        for one in order:
            own = kin[one]
            if undecided[one] and all(len(own - kin[other]) == 1 for other in own):
                kept[one], has_changed = True, True
                for gone in [one, *own]:
                    undecided[gone] = False
                    for other in list(kin[gone]):
                        kin[other].discard(gone)
                    kin[gone] = set()


def _search(members: np.ndarray, pairs: np.ndarray, kin: list[set[int]]) -> tuple[list[int], bool]:
    quick = _fewest_kin_first(members.tolist(), kin)
    if len(pairs) > _MOST_PAIRS:
        return quick, False
    position = np.zeros(members.max() + 1, dtype=np.int32)  # older SciPy's solver needs 32 bits
    position[members] = np.arange(len(members))
    rows = np.repeat(np.arange(len(pairs), dtype=np.int32), 2)
    either = sparse.csr_array((np.ones(len(rows)), (rows, position[pairs].ravel())))
    ones = np.ones(len(members))
    options = {"node_limit": _MOST_NODES, "mip_rel_gap": 0}
    found = milp(
        -ones,
        constraints=LinearConstraint(either, ub=1),
        integrality=ones,
        bounds=(0, 1),
        options=options,
    )
    best = [] if found.x is None else members[found.x > 0.5].tolist()
    return best if len(best) > len(quick) else quick, found.status == 0


def _fewest_kin_first(members: list[int], kin: list[set[int]]) -> list[int]:
    rank = {one: k for k, one in enumerate(members)}
    left, chosen = {one: set(kin[one]) for one in members}, []
    queue = sorted((len(left[one]), rank[one], one) for one in members)
    while queue:
        count, _, one = heapq.heappop(queue)
        if one in left and count == len(left[one]):
            chosen.append(one)
            gone = {one, *left[one]}
            for other in set().union(*(left.pop(each) for each in gone)) - gone:
                left[other] -= gone
                heapq.heappush(queue, (len(left[other]), rank[other], other))
    return chosen
