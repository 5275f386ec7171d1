"""Delimited text as spreadsheets and people save it: rows of cells, and the numbers in them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from studies.errors import InputError
from studies.files.remarks import SCALED, Meaning, refusal, take_factor
from studies.files.size_limits import MAX_DATA_BYTES, MAX_EDGES, MAX_ENTRIES
from studies.files.text import quoted, read_text

Row = tuple[int, tuple[str, ...]]
"""A line number and the stripped cells on it, without the empty ones at the end."""

MAX_TITLES = 50
# What a spreadsheet leaves in a cell whose formula failed, such as #N/A and #REF!.
FAILED_FORMULA = r"#(?:N/A|NV|[A-Z/0]{3,8}[!?])"

_COMMENT = re.compile(rf'\s*(?!{FAILED_FORMULA})(?:#|%|//|```|"# )')
_END_COMMENT = re.compile(r'\s[#%](?:\s|[^\W\d])[^"]*+$')
_SEP_LINE = re.compile(r'\s*"?sep=([^\w"\n])"?[,;\t ]*$', re.I | re.M)
_EXPONENT = r"(?:[eE][-+]?\d++)?"
_POINT = re.compile(rf"[-+]?(?:\d++\.?\d*+|\.\d++){_EXPONENT}|[-+]?(?i:nan|inf|infinity)", re.A)
_COMMA = re.compile(rf"[-+]?\d++,\d++{_EXPONENT}", re.A)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ,.'’])\d{3}(?:\1\d{3})*+(?:(?!\1)[.,]\d++)?", re.A)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.A)
_MINUS = str.maketrans("−–‑", "---")


def to_number(cell: str) -> float | None:
    """The value of a cell with a decimal point or comma, or None if it holds no number."""
    if cell[:1].isalpha() and cell.lower() not in ("nan", "inf", "infinity"):
        return None
    if not cell.isascii():
        cell = cell.translate(_MINUS)
    if _POINT.fullmatch(cell):
        return float(cell)
    if _COMMA.fullmatch(cell):
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped[1], "").replace(",", "."))
    return None


def is_text(cell: str) -> bool:
    """Whether a cell holds something other than a number."""
    return bool(cell) and to_number(cell) is None


@dataclass(frozen=True)
class Table:
    """The rows of a file that hold data, with what is needed to interpret them."""

    path: Path
    delimiter: str
    rows: list[Row]
    comment_above: tuple[str, ...]
    """The cells of the last comment before the rows, which is where NumPy writes a header."""
    has_empty_rows: bool
    """Whether a row of nothing but delimiters was left out."""
    remarks: list[tuple[int, str]]
    """The comments, each with its line."""
    head: list[str]
    """The first lines as they were written, less their comments."""
    factor: float
    """What a line above the numbers says that they are all to be multiplied by."""

    def skipped(self, first: int) -> list[tuple[int, str]]:
        """The comments, and the titles and headings above line `first`."""
        return [*enumerate(self.head[: first - 1], 1), *self.remarks]

    def check_skipped(self, first: int, *meanings: Meaning) -> None:
        """Refuse skipped text that scales the numbers, or that has one of these meanings."""
        for line, remark in self.skipped(first):
            for meaning in (SCALED, *meanings):
                if meaning[0].search(remark[:1000]):
                    raise refusal(self.path, line, remark, meaning)

    def error(self, line: int, message: str) -> InputError:
        """A refusal that names the file and the line."""
        return InputError(f"{self.path}, line {line}: {message}")

    def number(self, cell: str, line: int) -> float:
        """The value of a cell, refusing text and a mark that may be decimal or thousands."""
        value = to_number(cell)
        if value is None:
            found = f"{quoted(cell)} is not a number" if cell else "a cell is empty"
            raise self.error(line, f"{found}; write a plain number such as 0 or -1.5")
        if cell[-4:-3] in (",", ".") and _EITHER.fullmatch(cell.translate(_MINUS)):
            mark = cell[-4]
            if self._decimal_marks != {mark}:
                raise self.error(
                    line,
                    f"the {mark!r} in {cell} may mark decimals or thousands; "
                    f"write {cell}0 or {cell.replace(mark, '')}",
                )
        return value * self.factor

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that unambiguous numbers use, or else the one that suits the delimiter."""
        cells = {cell.translate(_MINUS) for _, row in self.rows for cell in row}
        marks = {
            mark[0]
            for cell in cells
            if (mark := re.search(r"[.,](?=[^.,]*+$)", cell))
            and cell.count(mark[0]) == 1
            and not _EITHER.fullmatch(cell)
            and not is_text(cell)
        }
        return marks or {"," if self.delimiter == ";" else "."}


def read_table(path: Path) -> Table:
    """Split a file on its commas, semicolons, tabs or spaces, leaving out comments and blanks."""
    text = read_text(path, MAX_DATA_BYTES)
    if text.count("\n") > 2 * MAX_EDGES or max(map(text.count, ",;\t|")) > MAX_ENTRIES:
        raise _too_large(path)
    if not text.isascii():
        text = re.sub(r"[\u200b\u200e\u200f\u2060]", "", re.sub(r"[\xa0\u2009\u202f]", " ", text))
    declared = _SEP_LINE.match(text)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    lines = text.split("\n")
    factor = take_factor(lines, path) if re.search(r"\*|(?i:factor)", text) else 1.0
    comment, remarks = _remove_comments(lines) if re.search("[#%/`]", text) else ("", [])
    delimiter = declared[1] if declared else _delimiter(lines, path)
    if delimiter == " " and len(text.split(maxsplit=MAX_ENTRIES)) > MAX_ENTRIES:
        raise _too_large(path)
    rows, has_empty_rows = _split(lines, delimiter, path)
    if not rows:
        raise InputError(f"{path}: holds no data; check that it is the right file")
    above = tuple(map(str.strip, comment.split(None if delimiter == " " else delimiter)))
    head = lines[: rows[: MAX_TITLES + 2][-1][0]]
    return Table(path, delimiter, rows, above, has_empty_rows, remarks, head, factor)


def without_margin(rows: Sequence[Row]) -> list[Row]:
    """The rows without the columns on the left that are empty in all of them."""
    if not rows or any(cells[0] for _, cells in rows):
        return list(rows)
    margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in rows)
    return [(line, cells[margin:]) for line, cells in rows]


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: is over the limit of {2 * MAX_EDGES:,} lines or {MAX_ENTRIES:,} cells; "
        "use a smaller table"
    )


def _remove_comments(lines: list[str]) -> tuple[str, list[tuple[int, str]]]:
    """Blank the comments in place. Returns the last one above the data, and all of them."""
    above, started, remarks = "", False, []
    for index, line in enumerate(lines):
        if mark := _COMMENT.match(line):
            lines[index] = ""
            above = above if started else line[mark.end() :]
        elif line.strip():
            started = True
            start = line.rfind('"') + 1
            if mark := _END_COMMENT.search(line, start):
                lines[index] = line[: mark.start()]
        if mark:
            remarks.append((index + 1, line[mark.start() :]))
    return above, remarks


def _delimiter(lines: list[str], path: Path) -> str:
    """The delimiter that splits most of the last lines, which titles are least likely to be."""
    sample: list[str] = []
    for line in reversed(lines):
        if line.strip(" \t,;"):
            sample.append(re.sub(r'"[^"]*"', "x", line[:10_000]).strip())
            if len(sample) == 100:
                break
    # A line of numbers says more than any line of words.
    numeric = [line for line in sample if re.fullmatch(r"[-+−\d\s.,;|eE]+", line)]
    if numeric and all(to_number(word) is not None for line in numeric for word in line.split()):
        if any("\t" in line for line in numeric):
            cells = (cell.strip() for line in numeric for cell in line.split("\t"))
            return " " if any(map(is_text, cells)) else "\t"
        if any(" " in line for line in numeric):
            return " "
    patterns = {"\t": r"[^,;\s] *+\t\s*+[^,;\s]", ";": r";.", "|": r"\|", ",": r","}
    voters = numeric if 2 * len(numeric) >= len(sample) else sample
    votes = {
        mark: sum(bool(re.search(pattern, line)) for line in voters)
        for mark, pattern in patterns.items()
    }
    best = max(votes, key=votes.__getitem__)
    if 2 * votes[best] <= sum(" " in line and best not in line for line in voters):
        return " " if any(" " in line for line in voters) else ","
    if best == "," and all(
        re.fullmatch(r"[^\s,]+ +[^\s,]+ +\d+,\d+", line) for line in voters if "," in line
    ):
        raise InputError(
            f"{path}: its commas may separate cells or mark decimals; "
            "use decimal points, or add a first line sep=,"
        )
    return best


def _split(lines: list[str], delimiter: str, path: Path) -> tuple[list[Row], bool]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    else:
        padding = re.compile(rf'" ++(?={re.escape(delimiter)}|$)')
        lines = [padding.sub('"', line) if '" ' in line else line for line in lines]
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    has_empty_rows, line = False, 1
    try:
        for raw in reader:
            cells = list(map(str.strip, raw))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((line, tuple(cells)))
            elif len(raw) > 1:
                has_empty_rows = True
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: cannot be split into cells ({error}); check its quotes"
        ) from None
    return without_margin(rows), has_empty_rows
