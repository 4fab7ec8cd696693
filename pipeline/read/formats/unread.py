"""Binary files that cannot be read, each named for what it is, with the way to get its table out."""

import re
from pathlib import Path

from ...base.errors import InputError

DIGITIZE = "Digitize its plot, as with WebPlotDigitizer, or type its table"
UNPACK = "Unpack it, or pack it with gzip or zip"
# A pattern for a file's first bytes, one for the end of its name, what it is, and the remedy.
KINDS = (
    (rb"%PDF", "", "a PDF", DIGITIZE),
    (rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*", "", "an image", DIGITIZE),
    (
        rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar",
        "",
        "an archive of another kind",
        UNPACK,
    ),
    (rb"SQLite format", "", "an SQLite database", "Export the table as CSV"),
    (rb"\x93NUMPY", "", "a NumPy array", "Save it as CSV with numpy.savetxt"),
    (rb"ARROW1", "", "an Arrow file", "Save it as Parquet"),
    (
        rb"CDF[\x01\x02\x05]",
        "",
        "a classic netCDF file",
        "Convert it with nccopy -k nc4, or export it as CSV",
    ),
    (rb"TDSh", "", "the index of a TDMS file", "Use the .tdms file beside it"),
    (rb"MDF     |UnFinMF ", "", "an ASAM MDF file", "Export it as CSV, as with asammdf"),
    (rb"MULTI_STREAM_FILE", "dxd|d7d|dxz|d7z", "a Dewesoft file", "Export it as CSV from DewesoftX"),
    (rb"\|CF,\d", "", "an imc file", "Export it as CSV from FAMOS"),
    (rb"CPYU?A \d", "opju?", "an Origin project", "Export the worksheet as CSV"),
    (rb'"TOB[123]"', "", "a binary Campbell table", "Convert it to TOA5 with CardConvert"),
    (rb"HOBO\x88", "hobo|hproj", "a HOBO file", "Export it as CSV from HOBOware"),
    (b"", "plw|picolog|psdata", "a Pico Technology file", "Export it as CSV from PicoLog or PicoScope"),
    (b"", "gbd", "a Graphtec file", "Convert it as CSV with GL-Connection"),
    (
        b"",
        "g[ed][vsdt]|dad|dxe",
        "a Yokogawa recorder's file",
        "Export it as text, or as CSV, from Universal Viewer",
    ),
    (b"", "wdq|wdh", "a DATAQ file", "Export it as CSV from WinDaq"),
    (
        b"",
        r"tri|\d{3}",
        "perhaps a TA Instruments file",
        "Export it as text, or as CSV, from TRIOS or Universal Analysis",
    ),
    (b"", r"ngb-\w+", "a Netzsch file", "Export it as text, or as CSV, from Proteus"),
    (b"", "mat", "a MATLAB file of version 4", "Save it again, or as CSV"),
    (b"", "docx?|pptx?|odt", "a document", "Copy its table into a spreadsheet, and save that as CSV"),
)
CONTROL = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")


def refuse_binary(path: Path, data: bytes, name: str = "") -> None:
    """`name` is that of a file within an archive. Text with a few stray codes is let through."""
    head, name = data[:2000], name or path.name
    is_binary = len(CONTROL.findall(head)) > len(head) / 25
    for start, ending, kind, remedy in KINDS:
        if (start and re.match(start, head, re.DOTALL)) or (
            is_binary and ending and re.search(rf"\.(?:{ending})$", name.lower())
        ):
            raise InputError(f"this is {kind}, not a kind of file that can be read. {remedy}.", path)
    if is_binary and head.count(b"\n") < 20:
        remedy = "Export it as CSV from the program that wrote it."
        raise InputError(f"this is binary, and not a kind of file that can be read. {remedy}", path)
