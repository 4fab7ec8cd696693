"""The steps as Python functions. The command line calls the same ones.

Bad input raises InputError. A failed check does not: it is among the findings that are returned.
"""

from .data import add, check, findings, ingest, init, peek, stored_tables, table, trace
from .predictions import budget, predict, suggest
from .studies import accept, diff, fit, run, score

__all__ = [
    "accept",
    "add",
    "budget",
    "check",
    "diff",
    "findings",
    "fit",
    "ingest",
    "init",
    "peek",
    "predict",
    "run",
    "score",
    "stored_tables",
    "suggest",
    "table",
    "trace",
]
