"""Naming the warnings that a test's data bring about. Any other `SpagenWarning` fails the test."""

import pytest

THIN_CLASSES = "Distance classes with under"
FEW_PERMUTATIONS = "no p_adjusted can be below"
NETWORK_IN_PARTS = "The network falls into"
NO_COORDINATES = "was joined, but gave no coordinates"
AS_MATRIX = "was read as a matrix of genetic"
BY_ORDER = "by row order"
NO_IDS = "has no ids, so"
NO_NEIGHBOUR = "Without a neighbour in the network"
NO_SHARED_LOCUS = "pairs share no typed locus"
BEYOND_EPPERSON = "The size from Moran's I"
HALF_CALLS = "lack an allele, so are missing"
UNTYPED_INDIVIDUALS = "Individuals without a call"
NO_SIZE = "No neighbourhood size"
CLONES = "are left out as repeats"
SHARED_SITES = "share a site"
UNLIKE_EXTENTS = "cover different extents"
OUTLIERS = "Far from the others"
HIDDEN_KIN = "their own alleles hide that"
FEW_SITES = "too few ways to permute"


def allows(*phrases):
    """A mark that lets the warnings with these phrases pass."""
    filters = [f"ignore:.*{phrase}:spagen_df.errors.SpagenWarning" for phrase in phrases]
    return pytest.mark.filterwarnings(*filters)
