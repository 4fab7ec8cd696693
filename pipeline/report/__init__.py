"""The page, and the figures and tables beside it."""
