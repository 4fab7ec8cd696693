"""Turns a DataFrame and the arguments of `calibrate` into a campaign and a study."""
