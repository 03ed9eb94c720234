"""How a sample lies on the ground: in clumps, in groups among each other, or with strays.

tests/benchmarks/report.py measures how often these checks miss what would mislead the report.
"""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree
from scipy.spatial.distance import squareform

from spagen_df.errors import name_some, warn
from spagen_df.inputs.sites import FEWEST_SITES
from spagen_df.space.distances import Coordinates, MatrixSpace, PointSpace, Space
from spagen_df.space.habitat import spread_rows
from spagen_df.space.sites import Sites

OVERLAP_FROM = 0.6
UNLIKE_EXTENTS = "the groups cover different extents, which alone makes their correlograms differ"
_MOST_PLACES = 1_500  # that are looked at; the others follow the nearest of them
_IN_CLUMPS, _IN_FEW_OR_SMALL_CLUMPS = 0.65, 0.92  # of the individuals
_MEAN_CLUMP, _GAP_OVER_POINT, _GAP_OVER_RADIUS = 4, 20, 5
_PLACES_TO_COVER_GROUND = 8
_FAR, _MOST_OUTLIERS = 20, 3  # times a group's median distance from its middle; and in one group
_WIDER_FROM = 1.3  # times another group's mean distance


def find_clumps(sites: Sites) -> np.ndarray | None:
    """Each individual's clump, if most are in clumps that are narrower than the gaps between them.

    Enough clumps to be permuted come first. Failing those, two to four large ones count.
    """
    if len(sites) < 2 * FEWEST_SITES:
        return None
    tree = _Clusters(sites)
    # Two points that are each other's nearest are common in any sample, so they need a wider gap.
    counts, shares = tree.at_each_cut(
        (tree.members > 1) & (tree.gaps >= np.where(tree.members > 2, 1, 4) * tree.widths)
    )
    # Any sample along roads or rivers has some small clumps, whose own distances are worth keeping.
    mean_size = len(sites.site_of) / np.arange(len(shares) + 1, 1, -1)
    needed = np.where(mean_size >= _MEAN_CLUMP, _IN_CLUMPS, _IN_FEW_OR_SMALL_CLUMPS)
    passing = np.where((counts >= FEWEST_SITES) & (shares >= needed), shares, 0)
    if passing.max() > shares[0] + 0.1:  # the first cut is that of the exact places
        # Joining two clumps costs a little power. Parting one would pass for an effect of distance.
        return tree.labels(int(np.argmax(passing >= passing.max() - 0.02)), longest=2)
    counts, shares = tree.at_each_cut((tree.places >= FEWEST_SITES) & (tree.gaps >= tree.widths))
    cuts = (counts >= 2) & (counts < FEWEST_SITES) & (shares >= _IN_FEW_OR_SMALL_CLUMPS)
    return tree.labels(int(cuts.argmax())) if cuts.any() else None


def are_points(space: Space, first: np.ndarray) -> bool:
    """Whether clumps are tiny beside the gaps between them. `first` has each one's first member."""
    across = space.between(np.arange(len(first)), first)
    gaps = space.take(np.unique(first)).nearest(1)[1]
    return bool(_GAP_OVER_POINT * np.quantile(across, 0.9) <= np.median(gaps))


def find_far_off(sites: Sites) -> np.ndarray | None:
    """Who lies far beyond the area that holds three quarters of a sample, across a wide gap."""
    rows = sites.site_of[spread_rows(len(sites.site_of), _MOST_PLACES // 5)]
    middle = rows[np.median(squareform(sites.space.take(rows).all_distances()), axis=0).argmin()]
    distances = sites.space.between(np.full(len(sites.site_of), middle), sites.site_of)
    distances = np.minimum(distances, 1e100)
    radius = np.quantile(distances, 0.75)
    if len(np.unique(sites.site_of[distances <= radius])) < FEWEST_SITES:
        return None
    is_broken = np.diff(np.sort(distances)).max() > _GAP_OVER_RADIUS * radius
    return distances > _GAP_OVER_RADIUS / 2 * radius if is_broken else None


def find_outliers(place: Coordinates, groups: Sequence[np.ndarray]) -> np.ndarray:
    """The few rows that lie very far from their group, and far by the scale of the whole study."""

    def from_middle(points: np.ndarray) -> np.ndarray:
        middle = np.median(points[:: 1 + len(points) // _MOST_PLACES], axis=0)
        return np.sqrt(np.square(points - middle).sum(axis=1))

    points, found = PointSpace.of(place).points, [np.empty(0, dtype=np.intp)]
    scale = np.median(from_middle(points[:: 1 + len(points) // _MOST_PLACES]))
    for rows in groups:
        if len(rows) >= 3:
            distances = from_middle(points[rows])
            far = rows[distances > max(_FAR * np.median(distances), scale)]
            found += [far] * (0 < len(far) <= min(_MOST_OUTLIERS, len(rows) / 3))
    return np.concatenate(found)


def outliers_in_words(ids: np.ndarray) -> str:
    return (
        f"Far from the others of their group or sample: {name_some(ids)}. Check their coordinates "
        f"for a lost minus sign or a slip."
    )


def warn_of_outliers(
    place: Coordinates | None, groups: Sequence[np.ndarray], ids: np.ndarray
) -> None:
    if place is not None and len(rows := find_outliers(place, groups)):
        warn(outliers_in_words(ids[rows]))


def extents(spaces: Sequence[Space]) -> np.ndarray:
    """Each group's mean distance between its members."""
    distances = (
        space.take(spread_rows(len(space), _MOST_PLACES)).all_distances() for space in spaces
    )
    return np.array(
        [own[np.isfinite(own)].sum() / max(np.isfinite(own).sum(), 1) for own in distances]
    )


def are_unlike(extents: np.ndarray) -> np.ndarray:
    """Groups x groups: whether two differ enough to shift one correlogram from the other."""
    smaller = np.minimum.outer(extents, extents)
    return (np.maximum.outer(extents, extents) > _WIDER_FROM * smaller) & (smaller > 0)


def overlap(space: PointSpace | MatrixSpace, labels: np.ndarray) -> float:
    """From 0 for groups that do not overlap to about 1 for mixed ones. Labels count from 0."""
    site_of = Sites.of(space).site_of
    rows = np.unique(np.column_stack([site_of, labels]), axis=0, return_index=True)[1]
    rows = rows[spread_rows(len(rows), _MOST_PLACES)]  # one for each group at each place
    group, distances = labels[rows], squareform(space.take(rows).all_distances())
    np.fill_diagonal(distances, np.inf)
    sizes = np.bincount(group)
    if not (has_others := sizes[group] > 1).any():
        return 0.0
    beside_another = (group[distances.argmin(axis=1)] != group)[has_others].mean()
    if_mixed = 1 - np.mean(sizes[group][has_others] - 1) / (len(rows) - 1)
    # A dense plot within a sparse one has its own neighbours, but stands on the other's ground.
    involved = np.zeros(len(sizes), bool)
    for host in np.flatnonzero(sizes >= _PLACES_TO_COVER_GROUND):
        nearest = distances[:, group == host].min(axis=1)
        on_its_ground = nearest <= 2 * np.median(nearest[group == host])
        guests = 3 * np.bincount(group, on_its_ground) > 2 * sizes
        guests &= (sizes >= _PLACES_TO_COVER_GROUND) & (np.arange(len(sizes)) != host)
        involved |= guests
        involved[host] |= guests.any()
    return float(max(beside_another / max(if_mixed, 1e-9), involved[group].mean()))


class _Clusters:
    """The single-linkage tree of a sample's places. Cut k is after its first k joins.

    Each of its nodes has `members`, `places`, `widths`, and `gaps` to the nearest other node.
    """

    def __init__(self, sites: Sites) -> None:
        kept = spread_rows(len(sites), _MOST_PLACES)
        if isinstance(sites.space, PointSpace):
            nearest = KDTree(sites.space.points[kept]).query(sites.space.points)[1]
        else:
            nearest = sites.space.matrix[:, kept].argmin(axis=1)
        self._leaf_of = nearest[sites.site_of]
        distances = sites.space.take(kept).all_distances()
        distances = np.minimum(distances, 1e100)  # a matrix may have no way between two places
        self._tree, square = linkage(distances, "single"), squareform(distances)
        self._parts = self._tree[:, :2].astype(int)

        leaves = [np.array([k]) for k in range(len(kept))]
        members = list(np.bincount(self._leaf_of, minlength=len(kept)))
        widths, gaps = [0.0] * len(kept), np.zeros(2 * len(kept) - 1)
        for (a, b), height in zip(self._parts, self._tree[:, 2], strict=True):
            widths.append(max(widths[a], widths[b], square[np.ix_(leaves[a], leaves[b])].max()))
            leaves.append(np.concatenate([leaves[a], leaves[b]]))
            members.append(members[a] + members[b])
            gaps[[a, b]] = height
        self.members, self.widths, self.gaps = np.array(members), np.array(widths), gaps
        self.places = np.array([len(of_node) for of_node in leaves])

    def at_each_cut(self, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many of the `counted` nodes are clusters, and the share of individuals in them."""
        n_leaves = len(self._tree) + 1
        values = np.array([counted, counted * self.members / len(self._leaf_of)])
        changes = values[:, n_leaves:] - values[:, self._parts].sum(axis=2)
        totals = np.column_stack([values[:, :n_leaves].sum(axis=1), changes]).cumsum(axis=1)
        heights = np.append(0, self._tree[:, 2])
        # No cut passes between joins at the same distance.
        n_counted, shares = totals[:, :-1] * (heights[1:] > heights[:-1] * (1 + 1e-9))
        return np.rint(n_counted), shares

    def labels(self, cut: int, longest: float = 1) -> np.ndarray:
        """For each individual, from 0, with joins up to `longest` times as long as the cut's."""
        return fcluster(self._tree, longest * self._tree[cut - 1, 2], "distance")[self._leaf_of] - 1
