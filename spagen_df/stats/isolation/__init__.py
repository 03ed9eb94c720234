"""Isolation by distance: distances between populations, regressions over pairs, Mantel tests."""
