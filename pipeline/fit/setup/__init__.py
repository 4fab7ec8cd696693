"""Turns a study's rows into a problem for the solver."""
