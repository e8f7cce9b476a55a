"""Text tables as people and spreadsheets save them, read in pieces so that memory stays small."""

import csv
import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.cells import decimal_mark, is_number, number, trimmed
from kernel_ergodic_ros.formats.storage import open_text

_DELIMITERS = ("\t", ";", "|", ",", " ")  # a tie goes to the first
_HEAD_LINES = 300
_MAX_LINE = 200_000
_PIECE_CELLS = 50_000
_AXIS = re.compile(r"[xyzw](\W*|[\W_]+[a-z]+\W*)$|^q.?\d$", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|NAME\?|[A-Z]+!|#+)\"?[,;\t|]\W*\d")
_UNIT = re.compile(r"[\[(]?([mcun]?[ms]|in)[\])]?")

Row = tuple[int, list[str]]  # line number and cells


@dataclass(frozen=True)
class Rows:
    numbers: Array  # (n, columns asked for); NaN where a cell is empty
    words: list[Array]  # one array for each text column asked for
    lines: Array  # (n,) line numbers, from 1
    cut_off: bool  # the last line was incomplete, and is left out
    unterminated: bool  # the last row has no line ending, so its last cell may still have lost digits


class Table:
    """Finds the delimiter, the decimal mark, the header and the first row from the top of a file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with open_text(path) as file:
            head = list(itertools.islice(_lines(file), _HEAD_LINES))
        self.comments = [line.strip() for line in head if _is_comment(line)]
        sample = [line for line in head if line.strip() and not _is_comment(line)][-20:]
        self.delimiter = max(_DELIMITERS, key=lambda mark: _merit(mark, sample))
        rows = [[] if _is_comment(line) else _split(line, self.delimiter) for line in head]
        data = {index: row for index, row in enumerate(rows) if _is_data(row)}
        widths = Counter(len(row) for row in data.values())
        self.width = widths.most_common(1)[0][0] if data else 0  # 0 when no row holds numbers
        self._start = next(
            (index for index, row in data.items() if len(row) == self.width or _count_numbers(row) >= 7),
            len(head),
        )
        self.first_row = [trimmed(cell) for cell in data.get(self._start, [])]
        self.names = self._header(head[: self._start])
        self.width = max(self.width, len(self.names))
        self._decimal = decimal_mark(cell for row in data.values() for cell in row)

    def read(self, numbers: Sequence[int], words: Sequence[int] = ()) -> Rows:
        """Read the given columns."""
        values, lines = [np.empty((0, len(numbers)))], [np.empty(0, int)]
        texts = [[np.empty(0, str)] for _ in words]

        def keep(piece: list[Row]) -> None:
            values.append(self._numbers(piece, numbers))
            lines.append(np.array([line for line, _ in piece]))
            for text, column in zip(texts, words, strict=True):
                text.append(np.array([cells[column].strip()[:64] for _, cells in piece]))

        self._tail: Row | None = None
        recent: list[Row] = []
        with open_text(self.path) as file:
            rows = self._rows(file)
            while piece := list(itertools.islice(rows, _PIECE_CELLS // self.width + 1)):
                keep(piece)
                recent = (recent + piece)[-50:]
        whole = self._tail is not None and self._is_whole(self._tail[1], recent, numbers)
        if self._tail is not None and whole:
            keep([(self._tail[0], self._padded(*self._tail))])
        columns = [np.concatenate(text) for text in texts]
        cut_off = self._tail is not None and not whole
        return Rows(np.concatenate(values), columns, np.concatenate(lines), cut_off, whole)

    def _header(self, preamble: list[str]) -> list[str]:
        """The line above the data that looks most like a header, be it a comment or under a title."""
        best: tuple[tuple[bool, bool, int], list[str]] = ((False, False, -1), [])
        for index, line in enumerate(preamble):
            comment = _is_comment(line)
            for mark in (self.delimiter, *(_DELIMITERS if comment else ())):
                text = re.sub(r"\s+(?=[\[(])", "", line) if mark == " " else line
                text = text if re.match(r"\s*#[,;\t|]", text) else re.sub(r"^\s*#+ *(columns:)?", "", text)
                names = [trimmed(cell) for cell in _split(text, mark)]
                axes = sum(bool(_AXIS.search(name)) for name in names)
                if comment:
                    plausible = axes >= 3 and abs(len(names) - self.width) <= 1
                else:
                    plausible = axes >= 3 or sum(map(bool, names)) >= max(self.width - 1, 2) > 2
                    # Any sentence splits at its spaces, and a row of numbers names nothing.
                    plausible &= axes >= 3 or (mark != " " and not _count_numbers(names))
                rank = (axes >= 3, not comment, index)
                if plausible and rank > best[0]:
                    best = (rank, names)
        (_, _, index), names = best
        for line in preamble[index + 1 :] if names else ():
            units = [_UNIT.fullmatch(trimmed(cell).lower()) for cell in _split(line, self.delimiter)]
            if len(units) == len(names) and sum(map(bool, units)) >= 3:
                return [
                    f"{name} [{unit[1]}]" if unit else name for name, unit in zip(names, units, strict=True)
                ]
        return names

    def _rows(self, file: TextIO) -> Iterator[Row]:
        """Rows of the full width. A last line with no ending is left in `_tail`."""
        for line_number, line in itertools.islice(enumerate(_lines(file), start=1), self._start, None):
            cells = _split(line, self.delimiter)
            usual = len(cells) == self.width and cells[0][-1:].isdigit() and cells[0][0] != "#"
            if not usual and self._is_decoration(line, cells):
                continue
            if line[-1] != "\n":
                self._tail = (line_number, cells)
            else:
                yield line_number, cells if usual else self._padded(line_number, cells)

    def _is_decoration(self, line: str, cells: list[str]) -> bool:
        """Comments, blank rows, a repeated header, and a remark or a total under the table."""
        if _is_comment(line):
            return True
        if any(map(is_number, cells)):
            return trimmed(cells[0]).lower().rstrip(":") in ("total", "sum", "mean", "average")
        filled = [trimmed(cell) for cell in cells if trimmed(cell)]
        return len(filled) < 4 or self.delimiter == " " or filled == [name for name in self.names if name]

    def _padded(self, line_number: int, cells: list[str]) -> list[str]:
        if any(trimmed(cell) for cell in cells[self.width :]):
            raise InputError(f"line {line_number} has {len(cells)} cells, and the others have {self.width}")
        return cells + [""] * (self.width - len(cells))

    def _numbers(self, piece: list[Row], columns: Sequence[int]) -> Array:
        text = "\n".join([cells[column] or "nan" for _, cells in piece for column in columns])
        if self._decimal == "." or "." not in text:
            try:
                plain = text.replace(self._decimal, ".").split("\n")
                return np.array(plain, dtype=float).reshape(len(piece), len(columns))
            except ValueError:
                pass  # a separator of thousands or a word: look at each cell
        values = []
        for line_number, cells in piece:
            for column in columns:
                try:
                    values.append(number(cells[column], self._decimal))
                except ValueError as error:
                    name = self.names[column] if column < len(self.names) else column + 1
                    raise InputError(f"line {line_number}, column {name}: {error}") from None
        return np.reshape(values, (len(piece), len(columns)))

    def _is_whole(self, cells: list[str], recent: list[Row], columns: Sequence[int]) -> bool:
        """Whether a last line with no ending is as long as those before it, down to its last cell."""
        last = len(cells) - 1
        if any(trimmed(cell) for _, row in recent[-1:] for cell in row[last + 1 :]):
            return False
        if last not in columns:
            return True
        before = [_decimals(row[last]) for _, row in recent if trimmed(row[last])]
        slack = 0 if len(set(before)) == 1 else 2  # spreadsheets and repr() drop trailing zeros
        return is_number(cells[last]) and _decimals(cells[last]) >= statistics.median(before or [0]) - slack


def _lines(file: TextIO) -> Iterator[str]:
    while line := file.readline(_MAX_LINE):
        if len(line) == _MAX_LINE and line.strip("\0"):
            raise InputError(f"a line is longer than {_MAX_LINE:,} characters, so this is not a table")
        yield line


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            return next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
    return line.split() if delimiter == " " else line.rstrip("\n").split(delimiter)


def _merit(delimiter: str, lines: list[str]) -> tuple[bool, int]:
    """How many numbers a delimiter brings out. Spaces also stand between thousands, so they come last."""
    count = sum(_count_numbers(_split(line, delimiter)) for line in lines)
    return delimiter != " " and count >= 5 * len(lines), count


def _is_comment(line: str) -> bool:
    text = line.lstrip(' \t"\ufeff')
    return text.startswith("#") and not _SPREADSHEET_ERROR.match(text)


def _count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _is_data(cells: list[str]) -> bool:
    if cells[-7:] in ([str(index) for index in range(first, first + 7)] for first in (0, 1)):
        return False  # the header that pandas gives to unnamed columns
    count = _count_numbers(cells)
    return count >= 7 or 2 * count >= max(4, sum(bool(trimmed(cell)) for cell in cells))


def _decimals(cell: str) -> int:
    digits = re.search(r"[.,](\d*)", cell)
    return len(digits[1]) if digits else 0
