"""Present the sheets of an .xlsx workbook as lines of text, one for each row."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import pairwise, zip_longest
from operator import itemgetter
from typing import Any, BinaryIO
from zipfile import ZipFile

from selbias.files.tables.compressed import require_unpackable
from selbias.support.errors import InputError

#: Every .xlsx file is a zip archive, and starts with these bytes.
SIGNATURE = b"PK\x03\x04"
_WIDEST_GAP = 50


def read_sheets(stream: BinaryIO, source: str) -> dict[str, list[str]]:
    """The tab-separated lines of each visible sheet that is not empty, by the sheet's name."""
    try:
        require_unpackable(sum(part.file_size for part in ZipFile(stream).infolist()), source)
        # openpyxl warns of styles and extensions that it ignores, and so do we.
        with warnings.catch_warnings(action="ignore"):
            sheets = _cells(stream, computed=False)
            if any(_is_formula(cell) for rows in sheets.values() for row in rows for cell in row):
                for title, rows in _cells(stream, computed=True).items():
                    pairs = zip_longest(sheets[title], rows, fillvalue=())
                    sheets[title] = [_with_results(*pair) for pair in pairs]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise InputError(
            f"{source} is a zip archive, but not an .xlsx workbook that can be read ({error}). "
            "Save the table as .xlsx or CSV"
        ) from None
    lines = {title: list(_lines(rows)) for title, rows in sheets.items()}
    return {title: text for title, text in lines.items() if any(map(str.strip, text))}


def _cells(stream: BinaryIO, *, computed: bool) -> dict[str, list[tuple[Any, ...]]]:
    from openpyxl import load_workbook

    sheets = {}
    for sheet in load_workbook(stream, read_only=True, data_only=computed).worksheets:
        if sheet.sheet_state == "visible":
            # Some programs record too small a size, which would cut rows off.
            sheet.reset_dimensions()
            sheets[sheet.title] = _filled_rows(sheet.iter_rows(values_only=True))
    return sheets


def _filled_rows(rows: Iterable[Any]) -> list[tuple[Any, ...]]:
    """The rows up to their last entry. A cell that is only formatted must not stretch the sheet."""
    filled: list[tuple[Any, ...]] = []
    # openpyxl yields every absent row, so they are passed over without a step of Python.
    for index, row in filter(itemgetter(1), enumerate(rows)):
        remaining = len(row) - row.count(None)
        if not remaining:
            continue
        end = 0
        while remaining:
            remaining -= row[end] is not None
            end += 1
        filled += [()] * (index - len(filled))
        filled.append(tuple(row[:end]))
    return filled


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else "Formula" in type(cell).__name__


def _with_results(written: tuple[Any, ...], computed: tuple[Any, ...]) -> tuple[Any, ...]:
    """A formula with no saved result stays as it is, so that its row cannot pass for blank."""
    pairs = zip_longest(written, computed)
    return tuple(cell if result is None else result for cell, result in pairs)


def _lines(rows: list[tuple[Any, ...]]) -> Iterator[str]:
    # A note far to the right must not widen every row, so long runs of empty columns close up.
    used = sorted({k for row in rows for k, cell in enumerate(row) if cell is not None})
    columns = [
        k
        for before, column in pairwise([-1, *used])
        for k in range(max(before + 1, column - _WIDEST_GAP), column + 1)
    ]
    for row in rows:
        if not row:
            yield "\n"
            continue
        entries = (row[k] if k < len(row) else None for k in columns)
        cells = ["" if cell is None else " ".join(str(cell).split()) for cell in entries]
        yield "\t".join(cells).replace('"', "'") + "\n"
