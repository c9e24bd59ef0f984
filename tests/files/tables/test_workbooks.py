import datetime
import re
import zipfile

import pytest
from openpyxl import Workbook

from selbias.files.tables.catalogues import load_catalogue
from selbias.files.tables.workbooks import read_sheets
from selbias.support.errors import InputError

TABLE = [["value", "sigma"], [-1.5, 0.25], [1e-22, 2]]


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path := tmp_path / "book.xlsx")
        return path

    return write


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(re.search(old, content) for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, re.sub(old, new, content))


@pytest.mark.parametrize(
    "rows",
    [
        TABLE,
        TABLE[1:],
        [[], *([None, None, *row] for row in TABLE[1:])],
        [["Survey"], [], ["id", "Sigma", "VALUE"], ['a\n"b', 0.25, "−1.5"], [], ["c", 2, 1e-22]],
    ],
)
def test_layouts(workbook, rows):
    catalogue, _ = load_catalogue(workbook(data=rows))
    assert (catalogue.value.tolist(), catalogue.sigma.tolist()) == ([-1.5, 1e-22], [0.25, 2])


def test_the_sheet_with_the_table_is_found_unless_there_are_two(workbook):
    _, notes = load_catalogue(workbook(about=[["Read me"]], data=TABLE))
    assert "sheet 'data'" in notes[1]
    with pytest.raises(InputError, match="sheets 'a' and 'b'"):
        load_catalogue(workbook(a=TABLE, b=TABLE))


@pytest.mark.parametrize(
    "row", [[None, 1], ["#N/A", 1], [True, 1], [datetime.date(2024, 5, 1), 1], ["=A2", "=B2"]]
)
def test_a_faulty_cell_is_named_by_its_row(workbook, row):
    with pytest.raises(InputError, match="sheet 'data', line 5: column 'value'"):
        load_catalogue(workbook(data=[*TABLE, [], row]))


def test_a_formula_gives_its_saved_result(workbook):
    path = workbook(data=[*TABLE, ["=2*A2", 1]])
    rewrite(path, rb"</f>.*?</c>", b"</f><v>-3</v></c>")
    assert load_catalogue(path)[0].value[-1] == -3


def test_a_wrongly_recorded_size_loses_no_row(workbook):
    path = workbook(data=TABLE)
    rewrite(path, b'ref="A1:B3"', b'ref="A1:B2"')
    assert len(load_catalogue(path)[0]) == 2


def test_a_note_far_to_the_right_does_not_widen_every_row(workbook):
    path = workbook(data=[[*TABLE[0], *[None] * 16_000, "note"], *TABLE[1:]])
    with path.open("rb") as stream:
        assert max(map(len, read_sheets(stream, "book")["data"])) < 100
    assert load_catalogue(path)[0].value.tolist() == [-1.5, 1e-22]
