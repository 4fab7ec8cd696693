"""Predictions, their intervals, and the tests to run next."""
