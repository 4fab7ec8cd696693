"""The version of cryoval. CHANGELOG.md and CITATION.cff state it too."""

__version__ = "0.3.0"
