"""Write docs/models.md from the models' declarations."""

import re
from itertools import groupby
from pathlib import Path

from cryoval.pipeline.workspace.catalogue import bundled
from cryoval.pipeline.workspace.workspace import Workspace

PAGE = Path(__file__).with_name("models.md")
INTRODUCTION = """\
# Models

`cryoval models NAME` gives a model's inputs, constants, outputs and tested ranges.
With the name of a [schema](#schemas), it gives that schema's quantities and their limits.
`cryoval models WORD` lists the models and schemas that have the word, as in `cryoval models boil-off`.
`python docs/list_models.py` writes this page from the declarations.
"""


def cell(text: str) -> str:
    return re.sub(r"([|*<])", r"\\\1", " ".join(text.split()))


def page() -> str:
    lines = [INTRODUCTION]
    for family, models in groupby(bundled().values(), lambda model: model.name.partition(".")[0]):
        lines += [
            f"## {family.capitalize()}",
            "",
            "| Model | Gives | Equation | Source |",
            "|---|---|---|---|",
        ]
        lines += [f"| `{m.name}` | {cell(m.title)} | {cell(m.equation)} | {cell(m.source)} |" for m in models]
        lines.append("")
    lines += ["## Schemas", "", "| Schema | Kind of test | Models |", "|---|---|---|"]
    for name, schema in Workspace(PAGE.parent).schemas.items():
        lines.append(f"| `{name}` | {cell(schema.title)} | {', '.join(f'`{x}`' for x in schema.served)} |")
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
