import datetime
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

import srbench

CLEAN = """größe,income,kind,price
1.5,1200.25,b,10
2.25,25000.5,a,12.5
0.125,980,c,-3
4,1000000,a,7
3.5,47.75,b,8
"""
NAMES = ["größe", "income", "kindb", "kindc"]
A = [
    [1.5, 1200.25, 1, 0],
    [2.25, 25000.5, 0, 0],
    [0.125, 980, 0, 1],
    [4, 1e6, 0, 0],
    [3.5, 47.75, 1, 0],
]
Y = [10, 12.5, -3, 7, 8]
LINES = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, target="price", **options):
    Path("data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return srbench.read_data("data.csv", target, **options)


def with_column(*cells):
    return "".join(f"{cell},{line}\n" for cell, line in zip(cells, LINES, strict=True))


def assert_clean(data):
    assert (data.names, data.A.tolist(), data.y.tolist()) == (NAMES, A, Y)


VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decimal commas": EUROPEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "thousands": CLEAN.replace("1200.25", '"1,200.25"').replace("1000000", '"1,000,000"'),
    "european thousands": EUROPEAN.replace("1200,25", "1.200,25").replace("1000000", "1.000.000"),
    "spaced thousands": EUROPEAN.replace("25000,5", "25\xa0000,5"),
    "a trailing minus": CLEAN.replace("-3", "3-"),
    "a stray byte": "Größe für Äpfel".encode() + b"\x92\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "title": "Prices, by kind\nExported,2026\n\n" + CLEAN,
    "padded title": "Prices,,,\n,,,\n" + CLEAN,
    "title with a comma above semicolons": "Prices, by kind\n" + EUROPEAN,
    "footer": CLEAN + "Total,1,,2\n\nSource: a survey\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "empty columns": "".join(f",{line.replace(',', ',,', 1)},\n" for line in LINES),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "row names as R writes them": LINES[0]
    + "\n"
    + "".join(f"{i},{s}\n" for i, s in enumerate(LINES[1:])),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_as_people_save_it_reads_as_the_clean_one(name, here):
    assert_clean(read(VARIANTS[name], " PRICE"))


def test_a_cyrillic_code_page_is_found(here):
    content = CLEAN.replace("größe", "площадь").replace("price", "стоимость").encode("cp1251")
    assert read(content, "Стоимость").names[0] == read(content, None).names[0] == "площадь"


@pytest.mark.parametrize(
    ("cells", "note"),
    [
        (["", 1, 2, 3, 4, 5], "unnamed index"),
        (["Unnamed: 0", 1, 2, 3, 4, 5], "unnamed index"),
        (["who", "p", "q", "", "s", "t"], "names"),
        (["day", "2026-01-02", "2026-01-02", "3/1/26", "3/1/26", "04.01.2026"], "dates"),
        (["Sale date", 45000, 45003, 45010, 45011, 45100], "dates"),
        (["date", 20260102, 20260103, 20260107, 20260201, 20260301], "dates"),
        (["rownames", 1, 2, 3, 4, 7], "row labels"),
        (["one", 1, 1, "NA", 1, 1], "constant"),
        (["void", "", "", "", "", ""], "empty"),
        (["leak", *Y], "duplicate of 'price'"),
    ],
)
def test_a_useless_column_is_set_aside_with_a_note_and_costs_no_row(cells, note, here):
    data = read(with_column(*cells))
    assert_clean(data)
    assert note in " ".join(data.notes)


def test_of_two_equal_columns_the_first_or_the_kept_one_stays(here):
    content = with_column("twin", *(row[0] for row in A))
    assert read(content).names == ["twin", *NAMES[1:]]
    data = read(content, keep=["GRÖSSE", "kind"])
    assert (data.names, data.keep) == (NAMES, [0, 2, 3])


@pytest.mark.parametrize("gap", ["", "NA", "NaN", "?", " n/a "])
def test_rows_with_missing_values_are_dropped_and_counted(gap, here):
    data = read(f"{CLEAN}{gap},1,z,1\n1,1,{gap},1\n1,1,a,{gap}\n")
    assert_clean(data)
    assert data.rows_dropped == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("980", "lots"), r"'income' is numeric, but row 4 has 'lots'"),
        ("Title\n\n" + CLEAN.replace("1200.25", "x"), r"'income' is numeric, but row 4 has 'x'"),
        (CLEAN.replace("980", "inf"), r"'income'.*row 4"),
        (CLEAN.replace("980", "1e999"), r"'income' is infinite in row 4"),
        (EUROPEAN.replace("980", "9.5"), r"mixes decimal points and decimal commas: row 4"),
        ("a;price\n1.234;1\n5.678;2\n", r"'1.234' is ambiguous.*--decimal"),
        (CLEAN.replace("980", "9,80"), r"Row 4 has 5 cells"),
        (CLEAN.replace("980", '"980'), r"Row 4 has a quote"),
        (CLEAN.replace("income", "größe"), r"both named 'größe'"),
        (CLEAN.replace("income,kind,price", "Price,kind,PRICE"), r"ambiguous"),
        (CLEAN.replace("price", "prize"), r"mean 'prize'"),
        (CLEAN.replace("kind,price", "price,kind"), r"must be numeric"),
        ("\n".join(LINES[1:]), r"Add a header"),
        (LINES[0], r"no rows"),
        ("", r"no table"),
        (b"\x89PNG\0\0\0\rIHDR" * 9, r"not a text file"),
    ],
)
def test_what_is_wrong_or_ambiguous_gets_a_message_that_names_it(content, message, here):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous(here):
    content = "a;price\n1.234;1\n5.678;2\n"
    assert read(content, decimal=",").A.tolist() == [[1234], [5678]]
    assert read(content, decimal=".").A.tolist() == [[1.234], [5.678]]
    assert read(content, categorical=["a"]).names == ["a5.678"]


def test_a_file_past_the_limit_is_refused_unread(here):
    with open("big.csv", "wb") as file:
        file.truncate(2**30)
    with pytest.raises(ValueError, match="limit is 512 MiB"):
        srbench.read_data("big.csv")


def test_a_workbook_with_a_title_dates_and_a_second_sheet_reads_the_same(here):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    sheet.append(["Prices"])
    sheet.append([None, "day", *LINES[0].split(",")])
    for day, (row, kind, y) in enumerate(zip(A, "bacab", Y, strict=True), 1):
        sheet.append([None, datetime.datetime(2026, 1, day), *row[:2], kind, y])
    book.save("data.xlsx")
    assert_clean(srbench.read_data("data.xlsx", "price"))
    book.copy_worksheet(sheet)
    book.save("data.xlsx")
    with pytest.raises(ValueError, match="--sheet"):
        srbench.read_data("data.xlsx", "price")
    assert_clean(srbench.read_data("data.xlsx", sheet="data"))


@pytest.mark.parametrize("file", ["data.npz", "data.mat", "data.h5"])
def test_array_files_are_read_and_damaged_ones_refused(file, here):
    np.savez("data.npz", A=A, y=Y)
    scipy.io.savemat("data.mat", {"A": A, "y": Y})
    with h5py.File("data.h5", "w") as target:
        target["A"], target["y"] = A, Y
    data = srbench.read_data(file)
    assert (data.names, data.A.tolist(), data.y.tolist()) == (["x0", "x1", "x2", "x3"], A, Y)
    Path(file).write_bytes(Path(file).read_bytes()[:200])
    with pytest.raises(ValueError, match=file):
        srbench.read_data(file)


def test_nothing_is_unpickled(here):
    class Trap:
        def __reduce__(self):
            return open, ("sprung", "w")

    np.savez("data.npz", A=np.array([[Trap()]]), y=[1])
    with pytest.raises(ValueError, match="pickled"):
        srbench.read_data("data.npz")
    assert not Path("sprung").exists()
