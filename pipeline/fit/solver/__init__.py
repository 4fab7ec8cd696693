"""Finds the constants that fit a problem best. It sees only numbers."""
