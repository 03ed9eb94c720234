"""Isolation by distance, and distances between populations."""
