"""Writing results: a folder that changes all at once, a workbook, and layers for a map."""
