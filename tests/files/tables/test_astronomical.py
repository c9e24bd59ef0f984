"""The formats that archives and journals hand out, each written by astropy."""

import gzip
import tracemalloc

import h5py
import numpy as np
import openpyxl
import pytest
from astropy.io import fits, votable
from astropy.table import MaskedColumn, Table

from selbias import InputError
from selbias.files.tables import compressed
from selbias.files.tables.catalogues import load_catalogue
from selbias.support.folders import data_folder

VALUES = [3.25, -2.5, 0.125, 4.0]
ERRORS = [0.5, 0.25, 0.75, 1.5]
FORMATS = {
    "fits": {},
    "votable": {},
    "hdf5": {"path": "data", "serialize_meta": True},
    "ascii.ipac": {},
    "ascii.mrt": {},
    "ascii.ecsv": {},
    "ascii.latex": {},
    "ascii.aastex": {},
    "ascii.rdb": {},
    "ascii.fixed_width_two_line": {},
}
WITHOUT_UNITS = ("ascii.rdb", "ascii.fixed_width_two_line")


def events(in_metres=False):
    names = [f"SN 200{k}ab" for k in range(4)]
    errors = np.multiply(ERRORS, 1000 if in_metres else 1)
    units = {"value": "km/s", "sigma": "m/s" if in_metres else "km/s"}
    return Table({"name": names, "value": VALUES, "sigma": errors}, units=units)


def assert_right(source, **options):
    catalogue, notes = load_catalogue(source, **options)
    assert catalogue.value.tolist() == VALUES
    assert catalogue.sigma == pytest.approx(ERRORS)
    return " ".join(notes)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_format_is_read_by_its_content_with_its_units_and_gzipped_too(kind, tmp_path):
    path = tmp_path / "table"
    has_units = kind not in WITHOUT_UNITS
    events(in_metres=has_units).write(path, format=kind, **FORMATS[kind])
    assert ("converted the errors" in assert_right(path)) == has_units
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert_right(path)


@pytest.mark.parametrize("kind", ["fits", "votable", "ascii.ipac", "ascii.mrt"])
def test_a_masked_entry_is_named_by_its_row(kind, tmp_path):
    table = events()
    table["sigma"] = MaskedColumn(ERRORS, mask=[0, 1, 0, 1])
    table.write(tmp_path / "table", format=kind)
    with pytest.raises(InputError, match=r"row 2 .*2 of 4 rows.*column 'sigma' is missing"):
        load_catalogue(tmp_path / "table")


@pytest.mark.parametrize("kind", ["fits", "votable", "hdf5", "ascii.latex"])
def test_a_file_that_is_cut_short_is_refused(kind, tmp_path):
    path = tmp_path / "table"
    events().write(path, format=kind, **FORMATS[kind])
    content = path.read_bytes()
    for damaged in (content[: len(content) * 2 // 3 + 30], gzip.compress(content)[:-9]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="cut short"):
            load_catalogue(path)


def test_several_tables_are_told_apart_by_their_columns_or_named(tmp_path):
    path = tmp_path / "table"
    other = fits.BinTableHDU(Table({"ra": [1.0]}), name="FIELDS")
    parts = [fits.PrimaryHDU(), other, fits.BinTableHDU(events(), name="NORTH")]
    fits.HDUList(parts).writeto(path)
    assert "NORTH" in assert_right(path)
    fits.HDUList([*parts, fits.BinTableHDU(events(), name="SOUTH")]).writeto(path, overwrite=True)
    with pytest.raises(InputError, match=r"ambiguous.*NORTH.*SOUTH"):
        load_catalogue(path)
    with h5py.File(path, "w") as file:
        file.update({"survey/value": VALUES, "survey/sigma": ERRORS, "fields/ra": [1.0]})
    assert "survey" in assert_right(path)


def test_a_votable_is_never_followed_to_another_file(tmp_path):
    path = tmp_path / "table"
    votable.from_table(events()).to_xml(str(path), tabledata_format="binary")
    assert_right(path)
    path.write_text(path.read_text().replace("<STREAM", f'<STREAM href="{tmp_path.as_uri()}/x"'))
    with pytest.raises(InputError, match="does not follow"):
        load_catalogue(path)


@pytest.mark.parametrize(
    "top",
    [
        "value,sigma\nkm/s,km/s\n",
        "value,sigma\n[furlong],[furlong]\n",
        "#\n#Column\tvalue\t(F6.3)\n\nvalue\tsigma\n \t \n-----\t-----\n",
        "#   1 value  Brightness [mag]\n#   2 sigma  Its error [mag]\n",
    ],
)
def test_what_may_stand_above_the_rows(top, tmp_path):
    separator = "," if "," in top else "\t"
    rows = "".join(f"{x}{separator}{e}\n" for x, e in zip(VALUES, ERRORS, strict=True))
    (tmp_path / "table").write_text(top + rows)
    assert_right(tmp_path / "table")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,value,sigma\na,NA,NA\nb,1,2\n", "line 2: column 'value' is missing"),
        ("value,sigma\nlost,lost\n1,2\n", "line 2: column 'value' is not a number"),
        ("value,sigma\nkg,m\n1,2\n", "values are in 'kg' but their errors are in 'm'"),
        ("value,sigma\nkg,%\n1,2\n", "errors are in '%'"),
        ("name,value\na,1.2 ± 0.3\n", "line 2.*Put them in two columns"),
        ("value,sigma\n1,2\n1.2,+0.3/-0.2\n", "line 3.*asymmetric.*logarithm"),
        ("value,sigma_lo,sigma_hi\n1,2,3\n", "'sigma_hi' and 'sigma_lo' are asymmetric"),
        ("value,sigma\n1,2\n<1.2,0.3\n", "line 3.*is a limit.*selection"),
        (
            "id  value sigma\n--- ----- -----\na b 1.25  0.5\nc d 1.2345678 1\n",
            "line 4 does not line up",
        ),
        ("id,mag,mag_err\n1,2,3\n", "Perhaps you want 'mag' and 'mag_err'"),
        (
            "\\begin{tabular}{cc}\nvalue & sigma \\\\\n1 & 2 \\\\\n$<$3 & 4\n\\end{tabular}",
            "line 4.*is a limit",
        ),
    ],
)
def test_a_refusal_names_the_cause(text, message, tmp_path):
    (tmp_path / "table").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_catalogue(tmp_path / "table")


def test_a_journals_flag_for_a_limit(tmp_path):
    table = events()
    table["l_value"] = ["=", "=", "<", "="]
    table.write(tmp_path / "table", format="votable")
    with pytest.raises(InputError, match=r"row 3 .*'value' is a limit"):
        load_catalogue(tmp_path / "table")


def test_a_table_in_memory_has_its_errors_converted():
    assert "converted the errors" in assert_right(events(in_metres=True))


def test_a_stray_formatted_cell_and_a_bomb_cost_little_memory(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in [("value", "sigma"), *zip(VALUES, ERRORS, strict=True)]:
        book.active.append(row)
    book.active["XFD20000"].number_format = "0.0"
    book.save(tmp_path / "stray.xlsx")
    (tmp_path / "bomb").write_bytes(gzip.compress(b"1,1\n" * 10**7, compresslevel=1))
    tracemalloc.start()
    assert_right(tmp_path / "stray.xlsx")
    for name, limit in (("bomb", 3 * 10**7), ("stray.xlsx", 1000)):
        monkeypatch.setattr(compressed, "MAX_UNPACKED", limit)
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            load_catalogue(tmp_path / name)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2 * 10**7


def public(name):
    path = data_folder() / "tables" / name
    if not path.exists():
        pytest.skip(f"{name} is not in SELBIAS_DATA")
    return path


def test_public_examples():
    source = public("sextractor2.dat")
    with pytest.raises(InputError, match="'MAG_AUTO' and 'MAGERR_AUTO'"):
        load_catalogue(source)
    assert len(load_catalogue(source, value_column="MAG_AUTO", sigma_column="MAGERR_AUTO")[0]) == 5
    source = public("irsa-nph-m31.xml")
    with pytest.raises(InputError, match=r"row 2.*8 of 18"):
        load_catalogue(source, value_column="j_m", sigma_column="j_msigcom")
    catalogue, _ = load_catalogue(source, 0.1, value_column="j_m")
    assert catalogue.value.mean() == pytest.approx(10.968, abs=1e-3)
    with pytest.raises(InputError, match=r"3 of 215 rows: 102, 114, 196"):
        load_catalogue(public("cds2.dat"), value_column="5.8mag", sigma_column="e_5.8mag")


def test_a_limit_flagged_in_viziers_text_is_refused(tmp_path):
    path = tmp_path / "vizier.tsv"
    rows = "#\nl_S\tS\te_S\n \tmJy\tmJy\n-\t---\t---\n \t1.5\t0.2\n{}\t0.6\t0.2\n"
    columns = {"value_column": "S", "sigma_column": "e_S"}
    path.write_text(rows.format(" "))
    assert load_catalogue(path, **columns)[0].value.tolist() == [1.5, 0.6]
    path.write_text(rows.format("<"))
    with pytest.raises(InputError, match="line 6: 'S' is a limit"):
        load_catalogue(path, **columns)


@pytest.mark.parametrize(
    "kind", ["ascii.ipac", "ascii.mrt", "ascii.latex", "ascii.fixed_width_two_line"]
)
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("utf-8", "\r")]
)
def test_a_text_format_survives_an_editor(kind, encoding, end, tmp_path):
    events().write(path := tmp_path / "table", format=kind)
    path.write_text(path.read_text() + " \n\n", encoding, newline=end)
    assert_right(path)
