"""From a study's rows to its constants. docs/statistics.md gives the methods."""
