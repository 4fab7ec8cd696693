"""A raw file and its manifest to a table in SI."""
