"""Wright and Malécot's covariance of allele frequencies, as a function of distance.

Two lineages r apart share a parent t generations back with a probability that is the normal
density of r, with the variance 2σ²t along each axis, over the density D of individuals. Summed
over the generations, with weights w(t) = exp(-(t/T)^1.5), that is g(r) / Nb:

    on a plane   g(r) = Σ_t w(t) exp(-r² / 4σ²t) / t              Nb = 4πDσ²
    on a line    g(r) = Σ_t w(t) exp(-r² / 4σ²t) 2σ / √(πt)       Nb = 4Dσ²

The edge of a habitat turns lineages back, so that near it they meet more often. In a rectangle
that adds g at all mirror images of one of the two. Those form four lattices: the individual
itself and its reflections in x, in y and in both, each repeated at twice the rectangle's sides.

g is computed on a grid and interpolated. The grid is even in the fourth root of distance, which
is nearly as fine at short distances as a logarithm, and much quicker to take.
"""

from dataclasses import dataclass

import numpy as np

from spagen_df.runtime.jit import kernel
from spagen_df.space.distances import MatrixSpace, PointSpace
from spagen_df.space.habitat import Footprint

LONGEST_T = 1e5
_DISTANCE_NODES, _MIRROR_NODES = 400, 64
# Mutation and immigration make the past fade as exp(-t/T), and a population's founding cuts it off.
# A power of 1 understated the size of young populations by a fifth, and 2 overstated that of
# fast-mutating loci as much.
_SHARPNESS = 1.5
_STEP = 1e-5  # in ln σ, for the derivative


def _generations() -> tuple[np.ndarray, np.ndarray]:
    """Values of t with their weights: the first ten singly, and the rest as an integral in ln t."""
    step = 0.3
    later = 10.5 * np.exp(np.arange(step / 2, np.log(LONGEST_T), step))
    return np.append(np.arange(1.0, 11), later), np.append(np.ones(10), step * later)


_T, _T_WEIGHTS = _generations()


@dataclass(frozen=True, eq=False)
class Habitat:
    """Where a group's members are, and how far beyond them the edge is; infinitely, if none."""

    space: PointSpace | MatrixSpace
    footprint: Footprint
    longest: float  # no two members are farther apart
    margin: float

    @classmethod
    def without_edges(cls, space: PointSpace | MatrixSpace, footprint: Footprint) -> "Habitat":
        from_first = space.between(np.zeros(len(space), int), np.arange(len(space)))
        return cls(space, footprint, 2 * from_first.max(), np.inf)

    def covariance(self, sigma: float, generations: float) -> "Covariance":
        """Tabulate g, and its derivatives by ln σ and by ln T."""
        age = (_T / generations) ** _SHARPNESS
        fading = _T_WEIGHTS * np.exp(-np.minimum(age, 100))
        weights = np.array([fading, _SHARPNESS * age * fading])
        direct, mirrored = self._tables(sigma, weights)
        direct_beside, mirrored_beside = self._tables(sigma * np.exp(_STEP), weights[:1])

        def with_derivatives(table: np.ndarray, beside: np.ndarray) -> np.ndarray:
            by_sigma = (beside[..., 0] - table[..., 0]) / _STEP
            return np.stack([table[..., 0], by_sigma, table[..., 1]], axis=-1)

        return Covariance(
            self,
            with_derivatives(direct, direct_beside),
            with_derivatives(mirrored, mirrored_beside),
        )

    @property
    def sides(self) -> np.ndarray:
        """Those of a transect have some width, so that lineages have room."""
        return np.maximum(self.footprint.sides + 2 * self.margin, 1e-3 * self.longest)

    def _tables(self, sigma: float, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of `weights`, along the last axis: g by distance, and the mirror terms.

        Those are 2 x nodes x nodes: the sum of g over a lattice of images, by the offset of the
        nearest along each axis; and the same without that nearest one.
        """
        linear, spread = self.footprint.linear, 4 * sigma**2 * _T
        weights = weights * (2 * sigma / np.sqrt(np.pi * _T) if linear else 1 / _T)
        direct = _bell(_grid(self.longest, _DISTANCE_NODES), spread) @ weights.T
        if np.isinf(self.margin):
            return direct, np.zeros((2, 0, 0, len(weights)))
        x, y = (_grid(side, _MIRROR_NODES) for side in self.sides)
        if linear:  # half, since the images in y are the individuals themselves
            across = np.full((2, len(y), len(_T)), 0.5)
        else:
            across = np.array([_repeated_bell(y, spread, 2 * y[-1]), _bell(y, spread)])
        along = np.array([_repeated_bell(x, spread, 2 * x[-1]), _bell(x, spread)])
        repeated, nearest = np.stack([(along * w) @ across.transpose(0, 2, 1) for w in weights], -1)
        # `direct` holds the nearest image whole, where a line has it twice at half its value.
        return direct, np.array([repeated, repeated - nearest * (2 if linear else 1)])


@dataclass(frozen=True, eq=False)
class Covariance:
    """g in one habitat, for one σ and one T."""

    habitat: Habitat
    direct: np.ndarray
    mirrored: np.ndarray

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Pairs x 3: g, and its derivatives by ln σ and by ln T."""
        habitat = self.habitat
        values = _interpolate(self.direct, habitat.space.between(first, second) / habitat.longest)
        if np.isfinite(habitat.margin):
            inside = (habitat.footprint.positions + habitat.margin) / habitat.sides
            _add_mirror_images(self.mirrored, inside, first, second, values)
        return values

    def among(self, rows: np.ndarray) -> np.ndarray:
        """3 x rows x rows: the same as square matrices."""
        first, second = np.triu_indices(len(rows))
        return _to_squares(self.between(rows[first], rows[second]), len(rows))


def _grid(length: float, n_nodes: int) -> np.ndarray:
    return length * np.linspace(0, 1, n_nodes) ** 4


def _bell(offsets: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Offsets x generations: exp(-offset² / spread). The floor avoids slow denormal numbers."""
    return np.exp(np.maximum(np.multiply.outer(offsets**2, -1 / spread), -100))


def _repeated_bell(offsets: np.ndarray, spread: np.ndarray, period: float) -> np.ndarray:
    """`_bell` summed over offset + k x period: by images while it is narrow, then by cosines."""
    sums, narrow = np.empty((len(offsets), len(spread))), spread < 0.1 * period**2
    sums[:, narrow] = sum(_bell(offsets + k * period, spread[narrow]) for k in (-1, 0, 1))
    wide, waves = spread[~narrow] / period**2, np.arange(1, 5)
    damping = _bell(np.pi * waves, 1 / wide)
    cosines = np.cos(np.multiply.outer(2 * np.pi * offsets / period, waves))
    sums[:, ~narrow] = np.sqrt(np.pi * wide) * (1 + 2 * cosines @ damping)
    return sums


@kernel
def _locate(share: float, n_nodes: int) -> tuple[int, float]:
    """The node below a share of the grid's length, and how far it is towards the next."""
    at = np.sqrt(np.sqrt(max(share, 0.0))) * (n_nodes - 1)
    node = min(int(at), n_nodes - 2)
    return node, at - node


@kernel
def _interpolate(table: np.ndarray, shares: np.ndarray) -> np.ndarray:
    values = np.empty((len(shares), 3))
    for k in range(len(shares)):
        node, part = _locate(shares[k], len(table))
        for c in range(3):
            values[k, c] = table[node, c] + part * (table[node + 1, c] - table[node, c])
    return values


@kernel(reorder_sums=True)
def _add_mirror_images(
    tables: np.ndarray,
    inside: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    values: np.ndarray,
) -> None:
    """`inside` has each individual's position as shares of the rectangle's sides."""
    n_nodes = tables.shape[1]
    for k in range(len(first)):
        i, j = first[k], second[k]
        sum_x, sum_y = inside[i, 0] + inside[j, 0], inside[i, 1] + inside[j, 1]
        along = (
            _locate(abs(inside[i, 0] - inside[j, 0]), n_nodes),
            _locate(min(sum_x, 2 - sum_x), n_nodes),
        )
        across = (
            _locate(abs(inside[i, 1] - inside[j, 1]), n_nodes),
            _locate(min(sum_y, 2 - sum_y), n_nodes),
        )
        for flip_x in range(2):
            for flip_y in range(2):
                (x, u), (y, v), which = along[flip_x], across[flip_y], int(flip_x + flip_y == 0)
                for c in range(3):
                    near = (1 - v) * tables[which, x, y, c] + v * tables[which, x, y + 1, c]
                    far = (1 - v) * tables[which, x + 1, y, c] + v * tables[which, x + 1, y + 1, c]
                    values[k, c] += near + u * (far - near)


@kernel
def _to_squares(values: np.ndarray, n: int) -> np.ndarray:
    squares, k = np.empty((3, n, n)), 0
    for i in range(n):
        for j in range(i, n):
            for c in range(3):
                squares[c, i, j] = squares[c, j, i] = values[k, c]
            k += 1
    return squares
