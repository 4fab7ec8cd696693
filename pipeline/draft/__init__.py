"""`peek` and `add`: how a file reads, and a first manifest for it."""
