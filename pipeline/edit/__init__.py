"""Changes to the TOML files that a user wrote."""
