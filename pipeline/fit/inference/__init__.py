"""Finds the intervals and budgets of fitted constants and their predictions."""
