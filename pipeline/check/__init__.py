"""Findings on a table, from Great Expectations suites."""
