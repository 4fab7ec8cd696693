"""Lay out a new workspace."""

import shutil
from pathlib import Path

from ..base.errors import InputError
from .contents import PACKAGE


def create(root: Path, examples: bool) -> None:
    """Lay out a workspace. A file that is already there is never replaced."""
    patterns = ("raw_data/[!_]*/*", "models/**/*.toml") if examples else ()
    sources = [path for pattern in patterns for path in PACKAGE.glob(pattern) if path.is_file()]
    try:
        for folder in ("raw_data", "models", "schemas"):
            (root / folder).mkdir(parents=True, exist_ok=True)
        for source in sources:
            target = root / source.relative_to(PACKAGE)
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
    except OSError as error:
        raise InputError(
            f"cannot make a workspace here ({error.strerror}). Choose another folder.", root
        ) from None
