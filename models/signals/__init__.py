"""The statistics of a log: its noise, its plateaus and its summaries."""
