"""Calculated columns: constants, joins, reductions, and runs to rows."""
