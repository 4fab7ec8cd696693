"""The command line: its options, its output and its exit status."""
