"""The ground that samples stand on: rasters, coasts, projections, and distances over them."""
