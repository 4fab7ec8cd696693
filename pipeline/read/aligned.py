"""Text whose columns are set apart by blanks. A heading may hold blanks too, or be missing, so it goes by its place."""

import re

NUMBER = re.compile(r"(?<!\S)[-+]?[.,]?\d[\d.,:/eE+-]*(?!\S)")
PHRASE = re.compile(r"\S+(?: \S+)*")
LOOK_AHEAD = 6  # lines from a heading to the rows


def _words(line: str) -> str:
    """A unit in brackets stays with its heading."""
    if "(" in line or "[" in line:
        line = re.sub(r"(?<=\w) (?=[(\[])", "", line)
    return " ".join(line.split())


def _is_row(line: str) -> bool:
    return 2 * len(NUMBER.findall(line)) > len(line.split()) > 1


def _placed(parts: list[re.Match[str]], columns: list[re.Match[str]]) -> list[list[str]]:
    """Each part under the column that it overlaps most, or is nearest to."""
    cells: list[list[str]] = [[] for _ in columns]
    for part in parts:
        overlaps = [min(part.end(), column.end()) - max(part.start(), column.start()) for column in columns]
        cells[overlaps.index(max(overlaps))].append(part[0])
    return cells


def _over(line: str, row: str) -> list[str] | None:
    """The line as headings or units of the row's columns, or None if it is not laid out so."""
    line, columns = line.rstrip().expandtabs(), list(re.finditer(r"\S+", row.expandtabs()))
    phrases = list(PHRASE.finditer(line))
    if any(phrase[0] in "/|:=" for phrase in phrases):  # a title
        return None
    if len(phrases) == len(columns):
        return [phrase[0] for phrase in phrases]
    if len(_words(line).split()) == len(columns) or len(phrases) < 2:
        return None
    cells = _placed(phrases, columns)
    if len(phrases) < len(columns) and not all(
        cells
    ):  # perhaps two wide headings have one blank between them
        by_word = _placed(list(re.finditer(r"\S+(?: [(\[][^)\]]*[)\]])?", line)), columns)
        cells = (
            by_word
            if all(by_word) and len(line.split()) > len(columns) and not re.search(r"\d:\d", row)
            else cells
        )
    is_title = any(sum(p.start() < c.end() and c.start() < p.end() for c in columns) > 1 for p in phrases)
    return (
        None
        if is_title and not (all(cells) and len(phrases) < len(columns))
        else [" ".join(cell) for cell in cells]
    )


def with_single_blanks(lines: list[str]) -> list[str]:
    """With one blank between cells, and quotes around a heading that needs them."""
    found = []
    for index, line in enumerate(lines):
        cells = None
        if not (line.lstrip()[:1].isdigit() or '"' in line or line.startswith("#") or _is_row(line)):
            row = next(filter(_is_row, lines[index + 1 : index + LOOK_AHEAD]), None)
            is_a_row_too = row and NUMBER.search(line) and len(line.split()) == len(row.split())
            cells = _over(line, row) if row and not is_a_row_too else None
        found.append(_words(line) if cells is None else " ".join(f'"{cell}"' for cell in cells))
    return found
