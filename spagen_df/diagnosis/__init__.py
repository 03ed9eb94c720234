"""The checks of a sample. They comment on an analysis, and never choose it."""
