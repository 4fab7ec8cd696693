"""Steady points: the windows of a log, their test, their labels and their means."""
