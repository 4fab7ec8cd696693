"""Add the next campaign, with `--like`, with `--study`, or with both."""

from pathlib import Path

from ...workspace.workspace import Workspace
from ..records import Draft
from ..request import Request
from .like import add_like
from .other_lab import add_to_study
from .read_back import Store
from .writing import in_place_of_the_last


def add_following(
    workspace: Workspace, path: Path, request: Request, like: str | None, study: str | None, store: Store
) -> Draft:
    """The same files may be added again with other facts, until their draft has been edited or accepted."""
    with in_place_of_the_last(workspace, path, request) as notes:
        if like is not None:
            draft = add_like(workspace, path, request, like, store, study)
        else:
            draft = add_to_study(workspace, path, request, study or "", store)
    return draft.model_copy(update={"notes": notes + draft.notes})
