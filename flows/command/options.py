"""The arguments and options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from ...pipeline.base.errors import InputError

WorkspaceFolder = Annotated[Path, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON, in SI.")]
Direct = Annotated[bool, typer.Option("--direct", help="Run without a Prefect server.")]
Folder = Annotated[
    Path | None, typer.Argument(metavar="[DIR]", help="Defaults to the workspace.", show_default=False)
]
Studies = Annotated[
    list[str] | None, typer.Argument(metavar="[STUDY]...", help="Defaults to all.", show_default=False)
]
File = Annotated[Path, typer.Argument(metavar="FILE")]
Sheet = Annotated[str | None, typer.Option(help="A sheet, data set or channel group.")]
Cells = Annotated[str | None, typer.Option("--range", help="Cells, such as B3:F20.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, where it is in doubt.")]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd, where it is in doubt.")]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1252.")]
Separator = Annotated[str | None, typer.Option(help="The character between cells.")]
Units = Annotated[
    Literal["files", "si", "us"], typer.Option(help="The report's units: those of your files, SI or US.")
]
Gate = Annotated[
    bool, typer.Option("--gate", help="Exit 1 if an accepted study fails the gate, or cannot be judged.")
]
Workers = Annotated[int, typer.Option(min=1, help="Spread the work over so many local Dask workers.")]
Dask = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Or over this Dask cluster, which must see the workspace."),
]
Study = Annotated[str | None, typer.Option(help="Use this study's constants: those accepted, if any are.")]
Current = Annotated[bool, typer.Option("--current", help="Use its latest fit instead.")]
Rig = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="For the article in rigs/NAME.toml, in place of the tested one."),
]
SameRig = Annotated[
    bool,
    typer.Option(
        "--same-rig", help="For a measurement with the study's own instruments, whose errors cancel."
    ),
]
CURRENT_FOLDER = Path()


def named_values(arguments: Sequence[str] | None) -> dict[str, str]:
    pairs = {}
    for name, equals, value in (argument.partition("=") for argument in arguments or ()):
        if not equals:
            raise InputError(
                f"'{name}' is not name=value. Quote a value with its unit, as in air_temperature=\"14 degC\"."
            )
        if name in pairs:
            raise InputError(f"{name} is given twice.")
        pairs[name] = value
    return pairs
