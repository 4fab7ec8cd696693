"""The next campaign: files that are read as earlier ones were, and that go into existing studies."""
