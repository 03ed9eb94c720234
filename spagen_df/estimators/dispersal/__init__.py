"""Neighbourhood size and dispersal distance, on top of the correlogram of kinship."""
