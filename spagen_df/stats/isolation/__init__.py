"""Isolation by distance: distances between populations, pairs' values, and Mantel tests."""
