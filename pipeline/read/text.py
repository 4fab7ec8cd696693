"""Delimited text to records, whatever its encoding, separator and line ends."""

import codecs
import csv
import functools
import io
import itertools
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError
from .aligned import with_single_blanks

MAX_BYTES = 64 * 2**20
MAX_LINE = 100_000
MAX_COLUMNS = 2_000
ALIKE = 20  # lines that show what a whole line of a log is like
UNFINISHED = "(cut short; if it is whole, end the line)"
SEPARATORS = ("\t", ";", ",", "|")
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
FULL_WIDTH = str.maketrans("０１２３４５６７８９．＋－（）［］", "0123456789.+-()[]")
SPELLINGS = INVISIBLE | FULL_WIDTH
RESPELLED = re.compile(f"[{''.join(map(chr, SPELLINGS))}]")
LAST_DECIMALS = re.compile(r"\.(\d+(?:[eE][-+]?\d+)?\"?)$")
PADDING = re.compile(r"(?<=[,;\t])\0{1,80}(?=[\r\n])")  # an empty field of fixed length
RULE = re.compile(r"[|+:]*[-=]{3}[-=+|: ]*")


class TextRecord(NamedTuple):
    line: int
    cells: list[str]


def _is_rule(cells: list[str]) -> bool:
    """A line drawn across a table. A lone "---" is a missing value."""
    return all(RULE.fullmatch(cell) for cell in cells if cell) and len("".join(cells)) > 5


def _shape(line: str) -> tuple[int, int]:
    """How many separators a line has, and how many decimals its last number."""
    decimals = LAST_DECIMALS.search(line.replace(",", ".") if re.search(r"[;\t|]", line) else line)
    return sum(map(line.count, SEPARATORS)), len(decimals[1]) if decimals else 0


@dataclass(frozen=True)
class Text:
    """A decoded file, or a block of one. `assumed_encoding` is set where nothing in the file said which one it is."""

    path: Path
    content: str
    assumed_encoding: str = ""
    first_line: int = 1

    @functools.cached_property
    def line_count(self) -> int:
        return self.content.count("\n") + (not self.content.endswith("\n"))

    def finished(self) -> tuple["Text", list[TextRecord]]:
        """Without a last line that a logger is still writing, and that line.

        It has no line end, starts as the lines above do, and is shorter in a way that none of them is.
        """
        *above, last = self.content[-20 * MAX_LINE :].rsplit("\n", ALIKE + 1)[1:] or [""]
        if len(above) == ALIKE and last and any(line[:1] == last[0] for line in above):
            separators, decimals = zip(*map(_shape, above), strict=True)
            if _shape(last) < (min(separators), min(decimals) if len(set(decimals)) == 1 else 0):
                line = TextRecord(self.first_line + self.line_count - 1, [last, UNFINISHED])
                return replace(self, content=self.content.removesuffix(last)), [line]
        return self, []

    def require_short_lines(self) -> None:
        for number, line in enumerate(io.StringIO(self.content), self.first_line):
            if len(line) > MAX_LINE:
                raise too_long_a_line(self.path, number)

    def records(self, separator: str, limit: int | None = None) -> list[TextRecord]:
        """Every line that holds anything. A space as separator stands for any run of blanks."""
        lines = itertools.islice(io.StringIO(self.content), limit)
        if separator == " ":
            lines = with_single_blanks(list(lines))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False)
        records, start = [], self.first_line
        try:
            for cells in reader:
                if len(cells) > MAX_COLUMNS:
                    raise InputError(
                        f"there are more than {MAX_COLUMNS} columns. Split the file.", self.path, start
                    )
                if any(cells := [cell.strip() for cell in cells]) and not _is_rule(cells):
                    records.append(TextRecord(start, cells))
                start = reader.line_num + self.first_line
        except csv.Error:
            raise InputError("a quotation mark opens here and is never closed.", self.path, start) from None
        return records


def marked_encoding(data: bytes) -> str | None:
    for mark, name in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot be read ({error.strerror}). Check the name and the folder.", path)


def empty_file(path: Path) -> InputError:
    return InputError("the file is empty. It needs a header and at least one row.", path)


def too_long_a_line(path: Path, line: int) -> InputError:
    return InputError(f"the line is longer than {MAX_LINE} characters.", path, line)


def not_valid(path: Path, encoding: str, line: int) -> InputError:
    return InputError(
        f'the text is not valid {encoding}. Save it as UTF-8, or name its own, as in encoding = "cp1252".',
        path,
        line,
    )


def read_bytes(path: Path, why_whole: str) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"the file is larger than {MAX_BYTES // 2**20} MiB, and {why_whole}. Split it, or thin it out.",
                path,
            )
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def known_encoding(path: Path, encoding: str | None) -> str | None:
    try:
        b"\n".decode(encoding or "utf-8", errors="ignore")
    except LookupError:
        raise InputError(f'\'{encoding}\' is not a known encoding. Try "utf-8" or "cp1252".', path) from None
    return encoding


def tidy(path: Path, content: str, first_line: int = 1) -> str:
    """With one kind of line end, and one spelling of each character."""
    if "\0" in content and "\0" in (content := PADDING.sub("", content)):
        line = first_line + content.count("\n", 0, content.index("\0"))
        raise InputError("the text has null bytes here, as after a power cut. Remove them.", path, line)
    if "\r" in content:
        content = content.replace("\r\n", "\n") if "\r\r" not in content else re.sub(r"\r+\n", "\n", content)
        content = content.replace("\r", "\n")
    if content.isascii() and "\x1a" not in content:
        return content
    return unicodedata.normalize("NFC", RESPELLED.sub(lambda found: found[0].translate(SPELLINGS), content))


def decode(path: Path, data: bytes, encoding: str | None = None) -> Text:
    stated, assumed = known_encoding(path, marked_encoding(data) or encoding), ""
    try:
        content = data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        content, assumed = data.decode("cp1252", errors="replace"), "cp1252"
        if stated or "\ufffd" in content:
            raise not_valid(path, stated or "UTF-8", data.count(b"\n", 0, error.start) + 1) from None
    return Text(path, tidy(path, content), assumed)
