"""A file for each maker's format. Plain delimited text needs none."""
