import datetime
import gzip

import openpyxl
import pandas as pd
import pytest

from invenv.data import read_sales
from invenv.errors import DataError

TEXT = "item,date,quantity,price\n007,2024-01-13,3,1.5\nCafé,2024-01-14,1200,2.25\n"
EXPECTED = {"007": [3, 0], "Café": [0, 1200]}
EUROPEAN = TEXT.replace(",", ";").replace(".", ",").replace("1200", "1.200")


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(it) for it in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        TEXT.replace(",", "\t").encode("utf-16"),
        TEXT.replace(",", "|"),
        TEXT.replace(",", " , "),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", ",\r\n\r\n"),
        TEXT.replace("é", "e\u0301"),
        TEXT.replace("007", "007\0\0"),
        TEXT.replace("1200", '"1,200"'),
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
        "Sales, by day, 2024\n\n" + EUROPEAN + "Summe;;1.203;\n",
        f"```csv\n{TEXT}```\n",
        "# exported by: till\nShop:,North\n" + TEXT,
        gzip.compress(TEXT.encode(), mtime=0),
    ],
)
def test_a_file_as_people_save_it(read, by_item, content):
    assert by_item(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"), [("Чай", "cp1251"), ("绿茶", "gbk"), ("茶", "cp932")]
)
def test_another_code_page_must_be_named(read, name, encoding):
    content = TEXT.replace("Café", name).encode(encoding)
    with pytest.raises(DataError, match=r"line 3.*encoding="):
        read(content)
    assert read(content, encoding=encoding).items == ["007", name]


def test_codes_that_differ_only_after_padding_stay_apart(read):
    assert read("sku,2024-01 ¶ A\0001,1 ¶ A\0002,2").items == ["A1", "A2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("007", '"007'), "quotation mark"),
        (b"\xd0\xcf\x11\xe0 and so on", "old or password-protected"),
        (b"PK\x03\x04 cut short", "not a whole xlsx"),
        (b"PAR1\x15 cut short", "not a whole Parquet"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "not a whole gzip"),
        ('[{"item": 1}]', "is JSON"),
    ],
)
def test_a_damaged_file(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(DataError, match="No such file"):
        read_sales(tmp_path / "none.csv")
    with pytest.raises(DataError, match="holds no CSV"):
        read_sales(tmp_path)


def test_parquet_and_frames(tmp_path, by_item):
    dates = pd.to_datetime(["2024-01-13", "2024-01-14"])
    frame = pd.DataFrame({"item": ["007", "Café"], "date": dates, "quantity": [3.001, 1200]})
    frame.to_parquet(tmp_path / "long.parquet")
    frame.to_parquet(tmp_path / "parts", partition_cols=["date"])
    wide = frame.pivot(index="date", columns="item", values="quantity").fillna(0)
    wide.to_parquet(tmp_path / "wide.parquet")
    for source in (frame, wide.T, *tmp_path.iterdir()):
        assert by_item(read_sales(source)) == EXPECTED


def test_a_workbook(tmp_path, by_item):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the export"])
    sheet = book.create_sheet("Sales")
    days = [datetime.datetime(2024, 1, day) for day in (13, 14)]
    for row in (["Report"], [], ["item", *days], [7, 3, 0], ["Café", 0, 1200]):
        sheet.append(row)
    sheet.append(["Total", "=SUM(B4:B5)", "=SUM(C4:C5)"])
    sheet["A4"].number_format = "000"
    book.save(path := tmp_path / "sales.xlsx")
    assert by_item(read_sales(path)) == EXPECTED

    book.copy_worksheet(sheet)["B4"] = "=1+2"
    book.save(path)
    assert by_item(read_sales(path, sheet="sales")) == EXPECTED
    with pytest.raises(DataError, match="option sheet"):
        read_sales(path)
    with pytest.raises(DataError, match=r"row 4.*'=1\+2' is not a number"):
        read_sales(path, sheet="Sales Copy")


@pytest.mark.parametrize(
    "files",
    [
        {
            "a.csv": "item,date,qty ¶ A,12/01/2024,1 ¶ B,12/01/2024,3",
            "b.TSV": "QTY\tItem\tDate ¶ 2\tA\t13/01/2024 ¶ 4\tB\t13/01/2024",
            "c.csv": "item,date,qty",
            "README.md": "notes",
            "~$a.xlsx": "a lock",
        },
        {"2023.csv": "sku,Dec-23 ¶ A,1 ¶ B,3", "2024.csv": "sku,Jan-24 ¶ B,4 ¶ A,2"},
        {"A.csv": "date,qty ¶ 2024-01,1 ¶ 2024-02,2", "B.csv": "date,qty ¶ 2024-01,3 ¶ 2024-02,4"},
        {
            "sales_2024-01-01.csv": "sku,qty ¶ A,1 ¶ B,3",
            "sales_2024-01-02.csv": "sku,qty ¶ A,2 ¶ B,4",
        },
    ],
)
def test_a_folder(write, tmp_path, by_item, files):
    for name, text in files.items():
        write(text, name)
    assert by_item(read_sales(tmp_path)) == {"A": [1, 2], "B": [3, 4]}


@pytest.mark.parametrize(
    ("second", "message"), [(TEXT, "repeats"), ("item,margin ¶ 007,2", "has no column 'date'")]
)
def test_a_stray_file_in_a_folder(write, tmp_path, second, message):
    write(TEXT, "a.csv")
    write(second, "b.csv")
    with pytest.raises(DataError, match=message):
        read_sales(tmp_path)


def test_exports_that_overlap_are_not_counted_twice(write, tmp_path, by_item):
    write("date,sku,qty ¶ 2024-01-01,A,1 ¶ 2024-01-02,A,2", "a.csv")
    write("date,sku,qty ¶ 2024-01-02,A,2 ¶ 2024-01-03,A,4", "b.csv")
    with pytest.raises(DataError, match=r"b\.csv, row 2.*2024-01-02 are also in .*a\.csv"):
        read_sales(tmp_path)
    assert "same as an earlier line: 1" in read_sales(tmp_path, item="sku").summary
    write("date,sku,qty ¶ 2024-01-01,A,1 ¶ 2024-01-02,A,4", "b.csv")  # another store
    assert by_item(read_sales(tmp_path)) == {"A": [2, 6]}
