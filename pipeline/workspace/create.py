"""Lay out a new workspace."""

import shutil
from pathlib import Path

from ..base.errors import InputError
from .contents import PACKAGE

REASON = b"# Accepted constants record the hash of each raw file, so Git must not change its line endings.\n"


def _keep_line_endings(root: Path) -> None:
    """Where the user has a .gitattributes of their own, ours goes into raw_data/."""
    top, below = root / ".gitattributes", root / "raw_data" / ".gitattributes"
    if not top.exists():
        top.write_bytes(REASON + b"raw_data/** -text\n")
    elif b"raw_data/** -text" not in top.read_bytes() and not below.exists():
        below.write_bytes(REASON + b"* -text\n")


def create(root: Path, examples: bool) -> None:
    """Lay out a workspace. A file that is already there is never replaced."""
    patterns = ("raw_data/[!_]*/*", "models/**/*.toml") if examples else ()
    sources = [path for pattern in patterns for path in PACKAGE.glob(pattern) if path.is_file()]
    try:
        for folder in ("raw_data", "models", "schemas"):
            (root / folder).mkdir(parents=True, exist_ok=True)
        _keep_line_endings(root)
        for source in sources:
            target = root / source.relative_to(PACKAGE)
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
    except OSError as error:
        raise InputError(
            f"cannot make a workspace here ({error.strerror}). Choose another folder.", root
        ) from None
