"""Pearson's type III: the shifted gamma distribution with a given variance and skewness."""

import numpy as np
from scipy.special import gammainc, gammaincc, gammaincinv, ndtr, ndtri

_AS_NORMAL = 1e-3  # a skewness below which the normal distribution is as good


def tails(z: np.ndarray, skew: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chances of a standard score of `z` or more, and of `z` or less."""
    shape = 4 / np.maximum(skew**2, _AS_NORMAL**2)
    at = np.maximum(shape + np.sign(skew) * z * np.sqrt(shape), 0)
    above, below = gammaincc(shape, at), gammainc(shape, at)
    is_normal = np.abs(skew) < _AS_NORMAL
    upper = np.where(is_normal, ndtr(-z), np.where(skew > 0, above, below))
    return upper, np.where(is_normal, ndtr(z), np.where(skew > 0, below, above))


def quantile(share: float, skew: np.ndarray) -> np.ndarray:
    """As a standard score."""
    shape = 4 / np.maximum(skew**2, _AS_NORMAL**2)
    at = gammaincinv(shape, np.where(skew > 0, share, 1 - share))
    return np.where(
        np.abs(skew) < _AS_NORMAL, ndtri(share), np.sign(skew) * (at - shape) / np.sqrt(shape)
    )
