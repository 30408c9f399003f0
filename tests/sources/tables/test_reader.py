import gzip
from dataclasses import replace
from datetime import date, datetime
from io import BytesIO

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offerstream.events import InputError
from offerstream.sources.tables import numbers, times
from offerstream.sources.tables.grid import MAX_COLUMNS, MAX_LINE_CHARS, CellError
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.opening import open_table
from offerstream.sources.tables.table import Reading
from tests.sources.importers.helpers import utc

LAYOUT = Layout("a test table", ("name", "at", "size_mw", "on"), names=("name",), others="refuse")
HEADER = "name,at,size_mw,on\n"
CLEAN = HEADER + "007,2026-02-28 17:00,1234.5,True\nPé,2026-02-28 00:00,-2,False\n"
EXPECTED = [("007", utc(2026, 2, 28, 22), 1234.5, True), ("Pé", utc(2026, 2, 28, 5), -2, False)]


@pytest.fixture
def read(tmp_path):
    def read(content, reading=None, layout=LAYOUT):
        path = tmp_path / "t.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_table(path, layout, reading or Reading()) as table:
            return [
                (r.text("name"), r.time("at"), r.number("size_mw"), r.flag("on")) for r in table
            ]

    return read


def column(name, *cells, delimiter=";"):
    return "".join(
        f'{row}{delimiter}"{cell}"\n' for row, cell in [("name", name), *enumerate(cells)]
    )


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


SAVED = {
    "clean": CLEAN,
    **{
        each: CLEAN.encode(each)
        for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";").replace("1234.5", "1.234,5"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "header case": CLEAN.replace(HEADER, "NAME,At,Size (MW),ON\n"),
    "title": 'Units; by "name",,,\nname\n\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n \n"),
    "padded": CLEAN.replace(",", " ,\u00a0 "),
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "trailing delimiter in rows": HEADER + CLEAN.removeprefix(HEADER).replace("\n", ",\n"),
    "row numbers": CLEAN.replace("name", ",name").replace("007", "0,007").replace("Pé", "1,Pé"),
    "pandas's names": "Unnamed: 0.1,Unnamed: 0,index,"
    + HEADER.replace("\n", ",Unnamed: 7\n")
    + "".join(f"0,1,2,{line},\n" for line in [*CLEAN.splitlines()[1:], ",,,"]),
    "joined exports": CLEAN.replace("Pé", f"\ufeff{HEADER}Pé"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "guarded id": CLEAN.replace("007", '="007"'),
    "notes": CLEAN.replace("\n", ',"a,\nb"\n').replace('"a,\nb"', "Note", 1),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(read, form):
    assert read(SAVED[form]) == EXPECTED


def test_a_code_page_and_a_skipped_title_are_told(read):
    reading = Reading()
    read(f"Units\n{CLEAN}".encode("cp1252"), reading)
    assert "Windows-1252" in reading.notes[0]
    assert "1 row above the header" in reading.notes[1]


@pytest.mark.parametrize("name", ["007", "1E5", "1.50", "TRUE", "NA", "2026-02-28", "=A1", "-"])
def test_a_name_stays_text(read, name):
    assert read(f"name,on\n{name},1\n")[0][0] == name


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.50", "$1,234", "($3.20)", "$(3.20)", "-$4"], [1234.5, 1234, -3.2, -3.2, -4]),
        ([" $-   ", "\u22125", "+1.5E+3", ".5", "1'234"], [0, -5, 1500, 0.5, 1234]),
        (["1.234", "2,5", "1\u202f234,5 $", "1.234.567"], [1234, 2.5, 1234.5, 1234567]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "1234.567"], [1.234, 1234.567]),
        (["\uff11\uff12\uff0e\uff15"], [12.5]),
        (["", "NA", "nan"], [None, None, None]),
    ],
)
def test_numbers_are_read_by_the_decimal_mark_that_the_table_shows(read, cells, expected):
    assert [row[2] for row in read(column("size_mw", *cells))] == expected


@pytest.mark.parametrize(
    "cell", ["inf", "1e999", "1_000", "12%", "5 kW", "--5", "(5", "1,23,4", "-"]
)
def test_what_is_not_quite_a_number_is_refused(read, cell):
    with pytest.raises(InputError, match=r"t\.csv, row 2, column `size_mw`: .* is not a number"):
        read(column("size_mw", cell))


def test_a_number_in_doubt_is_refused_until_the_user_settles_it(read):
    content = column("size_mw", "5", "1,234")
    with pytest.raises(InputError, match=r"row 3, column `size_mw`: '1,234' may be 1234 or 1\.234"):
        read(content)
    assert read(content, Reading(decimal="comma"))[1][2] == 1.234
    assert read(content, Reading(decimal="point"))[1][2] == 1234
    assert read(column("size_mw", "1,234", delimiter=","))[0][2] == 1234


@pytest.mark.parametrize(
    "cells", [["1,250", "12,5"], ["1.250", "12,5"], ["1,250", "12,5", "12,5", "12,5", "0,75"]]
)
def test_a_few_decimal_commas_do_not_settle_a_comma_separated_file(read, cells):
    with pytest.raises(InputError, match=r"row 2, column `size_mw`: .*'12,5' is too .*--decimal"):
        read(column("size_mw", *cells, delimiter=","))


def test_the_users_decimal_mark_overrules_the_table_and_needs_no_note(read):
    content, reading = column("size_mw", "1,250", "12,5", delimiter=","), Reading(decimal="comma")
    assert ([row[2] for row in read(content, reading)], reading.notes) == ([1.25, 12.5], [])
    with pytest.raises(InputError, match=r"row 3, .*'12,5' does not fit"):
        read(content, Reading(decimal="point"))


def test_a_tie_between_the_marks_settles_nothing(read):
    with pytest.raises(InputError, match=r"row 2, .*have both marks: give --decimal"):
        read(column("size_mw", "1,250", "12,5", "12.5"))


@pytest.mark.parametrize(
    ("delimiter", "cells", "value", "told"),
    [
        (",", ["1,250", "2,500", "12,5", "13,5", "14,5"], 1.25, "'1,250' as 1.25, since '12,5'"),
        (";", ["1,250", "12,5"], 1.25, "'1,250' as 1.25, since '12,5' has a decimal comma"),
        ("\t", ["1,250", "12.5"], 1250, "'1,250' as 1250, since '12.5' has a decimal point"),
        (";", ["1,250", "12,5", "13,5", "14,5"], 1.25, None),
        (",", ["1,250", "12.5"], 1250, None),
        (",", ["12,5", "1250"], 12.5, None),
    ],
)
def test_a_thin_or_surprising_mark_is_told_once_if_a_value_hangs_on_it(
    read, delimiter, cells, value, told
):
    reading = Reading()
    assert read(column("size_mw", *cells, delimiter=delimiter), reading)[0][2] == value
    assert [told in note for note in reading.notes] == ([True] if told else [])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(-(10**11), 10**11), st.integers(0, 4), st.sampled_from(["", ",", " ", "'"]))
def test_any_formatted_number_reads_back(whole, places, separator):
    value = whole / 10**places
    text = f"{value:,.{places}f}".replace(",", separator)
    assert numbers.readings(text)["point"] == value
    assert numbers.readings(text.translate(str.maketrans(".,", ",.")))["comma"] == value


@pytest.mark.parametrize(
    "cell",
    [
        *("2/28/2023 5:00:00 PM", "2/28/2023 17:00", "02/28/23 5:00 pm", "2/28/2023 5 PM"),
        *("28/02/2023 17:00", "28.02.2023 17:00:00", "28-Feb-2023 17:00", "Feb 28, 2023 5:00 PM"),
        *("2023-02-28T17:00:00", "2023/02/28 17:00", "2023-02-28 17:00:00.000"),
        *("2023-02-28T22:00:00Z", "2023-02-28 17:00:00-05:00", "2023-03-01 03:30+0530"),
        *("2023-02-28 17:00 EST", "2023-02-28 22:00 UTC", "44985.70833333", "44985,70833333"),
    ],
)
def test_each_way_to_write_a_time_gives_the_same_moment(read, cell):
    assert read(column("at", cell))[0][1] == utc(2023, 2, 28, 22)


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        ("2026-07-15T03:00:00-04:00", utc(2026, 7, 15, 7)),
        ("2026-07-15 03:00:00-04:00", utc(2026, 7, 15, 7)),
        ("2026-07-15T03:00-04:00", utc(2026, 7, 15, 7)),
        ("2026-07-15 03:00-0400", utc(2026, 7, 15, 7)),
        ("2026-07-15 03:00:00-04", utc(2026, 7, 15, 7)),
        ("2026-07-15 14:00-04:00", utc(2026, 7, 15, 18)),
        ("2026-01-15 07:00:00-08:00", utc(2026, 1, 15, 15)),
        ("2026-07-15 07:00+08:00", utc(2026, 7, 14, 23)),
        ("2026-07-15 07:00+05:45", utc(2026, 7, 15, 1, 15)),
        ("2026-11-01 01:30-04:00", utc(2026, 11, 1, 5, 30)),
        ("2026-11-01 01:30-05:00", utc(2026, 11, 1, 6, 30)),
    ],
)
def test_an_offset_that_is_no_range_of_hours_is_taken(read, cell, moment):
    assert read(column("at", cell))[0][1] == moment


@pytest.mark.parametrize(
    "clock",
    [
        *("07:00-08:00", "03:00-04:00", "00:00-04:00", "03:00 -04:00", "09:00-09:30", "9:00-10"),
        *("23:00-00:00", "23:00-07:00", "22:00-05:00", "12:00-01:00", "3:00 PM-04:00"),
    ],
)
def test_what_may_be_a_range_of_hours_is_refused(read, clock):
    with pytest.raises(InputError, match=r"t\.csv, row 2, column `at`: .* may be a range of hours"):
        read(column("at", f"2026-07-15 {clock}"))


def test_no_range_of_an_hour_or_of_five_minutes_is_read_as_a_time():
    for day in ("2026-01-15", "2026-07-15"):
        for length in (5, 60):
            for start in range(0, 24 * 60, length):
                ends = (f"{each // 60:02}:{each % 60:02}" for each in (start, start + length))
                with pytest.raises(CellError, match="range of hours"):
                    times.written_time(f"{day} {'-'.join(ends)}", lambda: None)


def test_midnight_and_noon_are_told_apart(read):
    rows = read(
        column("at", "2/28/2023 12:00 AM", "2/28/2023", "2/27/2023 24:00", "2/28/2023 12 PM")
    )
    assert [row[1] for row in rows] == [utc(2023, 2, 28, 5)] * 3 + [utc(2023, 2, 28, 17)]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2023-11-05 01:30"], "came twice"),
        (["2023-03-12 02:30"], "was skipped"),
        (["3/4/2023 5:00"], "month or its day first.*--dates"),
        (["3/4/2023 5:00:00 AM"], "month or its day first"),
        (["2/28/2023", "28/2/2023"], "read month-first like the table's other dates"),
        (["2023-02-30"], "not a real date"),
        (["2023-02-28 13:00 PM"], "not a real date"),
        (["2023-02-28 24:05"], "not a real date"),
        (["2023-02-28 10:00 PST"], "not a date or a time"),
        (["2026-07-15 14:00-15:00"], "-15:00, which is no place's UTC offset; give one time"),
        (["2026-07-15T12:00:00-13:00"], "no place's UTC offset"),
        (["2026-07-15 12:00:00+04:05"], "no place's UTC offset"),
        (["2026-01-15 04:00-05:00"], "if -05:00 is an offset write 2026-01-15T04:00:00-05:00"),
        (["2026-03-08 02:00-04:00"], "may be a range of hours"),
        (["2026-07-15 12:30 AM-04:00"], "may be a range of hours"),
        (["23-02-28"], "not a date or a time"),
        (["9999-12-31 24:00"], "not a date from"),
        (["17"], "not a date from"),
    ],
)
def test_a_time_in_doubt_is_refused_with_its_place(read, cells, cause):
    with pytest.raises(InputError, match=f"row {len(cells) + 1}, column `at`: .*{cause}"):
        read(column("at", *cells))


def test_day_and_month_are_settled_by_a_later_row_or_by_the_user(read):
    assert read(column("at", "3/4/2023", "13/4/2023"))[0][1].date() == date(2023, 4, 3)
    assert read(column("at", "3/4/2023"), Reading("month-first"))[0][1].date() == date(2023, 3, 4)


@pytest.mark.parametrize(
    ("cells", "day"),
    [
        (["3/4/2023 5:00", "3/5/2023 4:00"], date(2023, 3, 4)),
        (["03/04/2023 05:00", "04/04/2023 04:00"], date(2023, 4, 3)),
        (["3/4/2023 5:00:00 AM"], date(2023, 3, 4)),
    ],
)
def test_a_published_series_shows_its_date_order_by_its_run_of_days_or_its_form(read, cells, day):
    series = Layout("a series", ("name", "at"), series=True)
    assert read(column("at", *cells), layout=series)[0][1].date() == day


@pytest.mark.parametrize(
    "cells", [["03/04/2023 05:00"], ["3/4/2023 5:00:00 AM", "4/4/2023 5:00:00 AM"]]
)
def test_a_published_series_with_no_sign_or_contrary_signs_is_in_doubt(read, cells):
    with pytest.raises(InputError, match="month or its day first"):
        read(column("at", *cells), layout=Layout("a series", ("name", "at"), series=True))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "does not look like a test table"),
        ("name,size_mw,Size MW\n", "row 1: columns 2 and 3 are both `size_mw`"),
        ("name,sise_mw\n", "row 1: 'sise_mw' is not a column .*did you mean `size_mw`"),
        (CLEAN + "C,2026-02-28,5\n", "row 4: has 3 cells where the rows above have 4"),
        (CLEAN + "C,2026-02-28,1,234,\n", "row 4: has 5 cells"),
        (HEADER + "C,2026-02-28,1,0,\nD,,,\n", "row 3: has 4 cells where the rows above have 5"),
        ("name,,on\nA,5,1\n", "row 2, column 2: '5' is in a column that has no heading"),
        ("C,2026-02-28,5,1\n" + CLEAN, "row 1: looks like data, but is above the header"),
        (CLEAN + '"C,,,\nD,,,\n', "row 4: a quotation mark"),
        (HEADER + '"C,,,\nD",,,\n', "row 2, column `name`: .* has a line break"),
        (HEADER + "C,,#REF!,\n", "row 2, column `size_mw`: the cell holds a spreadsheet error"),
        (HEADER + "C,,€5,\n", "amounts are in US dollars"),
        (HEADER + "C,,,maybe\n", "row 2, column `on`: 'maybe' is neither true nor false"),
        (CLEAN + "C\0,,,\n", "line 4: has bytes that are not"),
        (CLEAN.encode() + b"P\xe9,,,\n", "line 4: has bytes that are not utf-8"),
        (CLEAN.encode("utf-16")[:-1], "damaged or cut short"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-5], "gzip data is cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), r"is an \.xls workbook or has a password"),
        (b"PK\x03\x04" + bytes(100), r"is not a readable \.xlsx workbook"),
        ("name" + ",x" * MAX_COLUMNS, "over the limit of 16,384 columns"),
        (HEADER + " " * MAX_LINE_CHARS + "x", "line 2: over the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_damaged_table_is_refused_with_its_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        read(content)


def test_a_workbook_reads_as_it_looks(read):
    book = workbook(
        ["Units"],
        [],
        ["Name", "At", "Size MW", "On"],
        [7, datetime(2026, 2, 28, 16, 59, 59, 997_000), 1234.5, True],  # noqa: DTZ001 - as in Excel
        ["Pé", 46081, "(2)", False],
    )
    book.active["A4"].number_format = "000"
    book.create_sheet("Read me", 0).append(["Some words"])
    reading = Reading()
    assert read(book, reading) == EXPECTED
    assert "'Read me' was not read" in reading.notes[0]


def test_a_number_cell_is_never_in_doubt(read):
    assert [row[2] for row in read(workbook(["size_mw"], [1.234], ["2,5"]))] == [1.234, 2.5]


def test_a_merged_cell_holds_for_each_of_its_rows(read):
    book = workbook(["name", "size_mw"], ["A", 5], ["B"], ["C"])
    book.active.merge_cells("B2:B3")
    assert [row[2] for row in read(book)] == [5, 5, None]


def test_a_formula_without_a_result_is_not_taken_for_a_blank(read):
    with pytest.raises(InputError, match="sheet 'Sheet', row 3, column `size_mw`: the formula"):
        read(workbook(["name", "size_mw"], ["A", 1], ["B", "=B2*2"]))


def test_two_sheets_that_both_fit_are_refused(read):
    book = workbook(["name"], ["A"])
    book.create_sheet("More").append(["name"])
    with pytest.raises(InputError, match="both look like a test table"):
        read(book)


@pytest.mark.parametrize(
    "heading", ["size_mw (MW)", "Size [MW]", "size (in MW)", "Size (megawatts)", "size_mw, MW"]
)
def test_a_heading_may_carry_the_columns_unit(read, heading):
    assert read(column(heading, "5"))[0][2] == 5


@pytest.mark.parametrize("others", ["refuse", "ignore", "keep"])
@pytest.mark.parametrize(
    "heading",
    ["Size (kW)", "size_gw", "size_mw (MWh)", "size_mw %", "€ size_mw", "size_mw ($)", "at (CST)"],
)
def test_a_heading_with_another_unit_or_zone_is_refused(read, heading, others):
    with pytest.raises(InputError, match=r"t\.csv, row 1: the heading .* gives "):
        read(column(heading, "5"), layout=replace(LAYOUT, others=others))


def test_a_feed_may_have_a_column_in_another_unit_beside_the_one_that_is_read(read):
    assert (
        read("Size (GW),size_mw\n1,1000\n", layout=replace(LAYOUT, others="ignore"))[0][2] == 1000
    )


@pytest.mark.parametrize(("heading", "hour"), [("At (UTC)", 12), ("at_utc", 12), ("at [EPT]", 16)])
def test_a_heading_may_name_the_time_zone(read, heading, hour):
    assert read(column(heading, "2026-07-15 12:00"))[0][1] == utc(2026, 7, 15, hour)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("at", "2026-07-15 16:00 EST"), ("at", "2026-01-15 16:00 edt"), ("at (EST)", "2026-07-15")],
)
def test_a_zones_name_that_is_wrong_for_the_season_is_refused(read, heading, cell):
    with pytest.raises(InputError, match=r"row 2, .* is not in E[SD]T, because Eastern time is"):
        read(column(heading, cell))


def test_a_zones_name_tells_the_two_repeated_hours_apart(read):
    rows = read(column("at", "2026-11-01 01:30 EDT", "2026-11-01 01:30 EST"))
    assert [row[1] for row in rows] == [utc(2026, 11, 1, 5, 30), utc(2026, 11, 1, 6, 30)]


@pytest.mark.parametrize(
    ("clock", "notes"), [("16:00:00.000003", 0), ("15:59:59.997", 0), ("16:00:00.25", 1)]
)
def test_a_time_is_rounded_to_the_second_with_a_note_for_more_than_drift(read, clock, notes):
    reading = Reading()
    assert read(column("at", f"2026-07-15 {clock}"), reading)[0][1] == utc(2026, 7, 15, 20)
    assert len(reading.notes) == notes


def test_an_exact_time_keeps_a_real_fraction_and_drops_drift(tmp_path):
    (tmp_path / "t").write_text(column("at", "2026-07-15 10:59:59.6", "2026-07-15 11:00:00.000003"))
    with open_table(tmp_path / "t", LAYOUT, Reading()) as table:
        found = [row.exact_time("at") for row in table]
    assert found == [utc(2026, 7, 15, 14, 59, 59, 600_000), utc(2026, 7, 15, 15)]


def test_pandas_name_for_a_second_column_cannot_pass_for_another(read):
    with pytest.raises(InputError, match="pandas's name for a second `mw1`"):
        read("mw1,mw1.1\n", layout=Layout("a curve", ("mw1", "mw11")))


def test_a_parquet_file_reads_like_any_other(read):
    frame, content = pl.DataFrame(EXPECTED, schema=list(LAYOUT.columns), orient="row"), BytesIO()
    frame.write_parquet(content)
    assert read(content.getvalue()) == EXPECTED
    with pytest.raises(InputError, match="not a readable Parquet file"):
        read(content.getvalue()[:-9])
