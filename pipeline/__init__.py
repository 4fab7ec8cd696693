"""The engine, with a folder for each stage. It knows no physics. docs/architecture.md has the order."""
