import numpy as np
import pytest

from invenv import limits
from invenv.errors import DataError, TooLargeError


def row(*cells, separator=";"):
    header = [f"2024-{month:02}" for month in range(1, len(cells) + 1)]
    return separator.join(["item", *header]) + "\n" + separator.join(["A", *cells])


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["", "n/a", "NaN", "0"], {}, [None, None, None, 0]),
        (["", "-", "2"], {"missing": "zero"}, [0, 0, 2]),
        (["-", "2"], {"missing": "unknown"}, [None, 2]),
        (["1.200", "3,0"], {}, [1200, 3]),
        (["1,200", "3.0"], {}, [1200, 3]),
        (["1.200", "3"], {"decimal": "comma"}, [1200, 3]),
        (
            ["1\u00a0200", "1'300", "1.4E+03", "\uff15", "1,00,000"],
            {},
            [1200, 1300, 1400, 5, 100000],
        ),
        (["3 pcs", "1 pc"], {}, [3, 1]),
        (["0,4", "0,4", "", "0,4", "0,4", "0,4"], {}, [0, 1, None, 0, 1, 0]),
        (["-2", "(3)", "4-", "5", "6"], {}, [0, 0, 0, 5, 6]),
        (["3", "40000"], {"max_quantity": 50000}, [3, 40000]),
    ],
)
def test_numbers(read, by_item, cells, options, expected):
    assert by_item(read(row(*cells), **options))["A"] == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.200", "3"], "row 2, column '2024-01'.*decimal=comma"),
        (["1,5", "2.5"], "decimal comma, but"),
        (["-", "2"], "missing=zero"),
        (["1", "#REF!"], "'#REF!' is not a number"),
        (["1", "inf"], "not a number"),
        (["1", "2k"], "not a number"),
        (["1", "1e999"], "above the limit"),
        (["1 kg", "2 pcs"], "another unit"),
        (["3", "5012345678900"], "column '2024-02'.*above the limit"),
        (["3", "4", "999999"], "column '2024-03'.*otherwise at most 4.*max_quantity"),
    ],
)
def test_a_doubtful_number_is_refused(read, cells, message):
    with pytest.raises(DataError, match=message):
        read(row(*cells))


def test_returns_are_netted_or_ignored(read, by_item):
    text = "item,date,qty ¶ A,2024-01-01,5 ¶ A,2024-01-01,-2 ¶ A,2024-01-02,-1 ¶ A,2024-01-03,4"
    assert by_item(read(text)) == {"A": [3, 0, 4]}
    assert by_item(read(text, returns="ignore")) == {"A": [5, 0, 4]}


def test_a_missing_line_is_zero_in_a_log_and_unknown_where_zeros_are_listed(read, by_item):
    text = "item,date,qty ¶ A,2024-01-01,{} ¶ A,2024-01-03,4 ¶ A,2024-01-04,"
    assert by_item(read(text.format(1))) == {"A": [1, 0, 4, None]}
    assert by_item(read(text.format(0))) == {"A": [0, None, 4, None]}
    assert by_item(read(text.format(1), missing="unknown")) == {"A": [1, None, 4, None]}


@pytest.mark.parametrize(
    "marks",
    [
        "item,date ¶ A,2024-01-10 ¶ Z,2024-01-10 ¶ A,2030-01-01",
        "SKU;Date;Out of stock ¶ A;15.01.2024;no ¶ A;08.01.2024;yes",
        "item,date,in_stock ¶ A,2024-01-08,0 ¶ B,2024-01-08,1",
        "item,2024-01-01,2024-01-08 ¶ B,, ¶ A,,x",
        "date,A,B ¶ 2024-01-01,False,False ¶ 2024-01-08,True,False",
        "item,week ¶ A,2024-W02",
    ],
)
def test_periods_out_of_stock_are_unknown(read, write, by_item, marks):
    text = "item,2024-01-01,2024-01-08,2024-01-15 ¶ A,5,1,6 ¶ B,2,3,4"
    sales = read(text, out_of_stock=write(marks, "marks.csv"))
    assert by_item(sales) == {"A": [5, None, 6], "B": [2, 3, 4]}
    assert "out of stock" in sales.summary


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ("item,date,state ¶ A,2024-01-08,1", "could mean in stock or out of stock"),
        ("item,from,to ¶ A,2024-01-01,2024-01-09", "several columns of dates"),
        ("item,date ¶ Z,2024-01-08", "none of its items"),
        ("item,month ¶ A,2024-01", "written like those of the sales"),
    ],
)
def test_an_unclear_stockout_table_is_refused(read, write, marks, message):
    with pytest.raises(DataError, match=message):
        read("item,2024-01-01,2024-01-08 ¶ A,5,1", out_of_stock=write(marks, "marks.csv"))


@pytest.mark.parametrize("limit", ["SALES_FILE_BYTES", "SALES_CELLS", "SALES_ITEM_PERIODS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(TooLargeError, match="limit"):
        read("item,2024-01,2024-02 ¶ A,1,2 ¶ B,3,4")


def test_a_split_shares_no_memory(read):
    sales = read(row("1", "2", "3"))
    earlier, later = sales.split(1)
    assert (earlier.periods, later.periods) == (["2024-01", "2024-02"], ["2024-03"])
    assert not np.shares_memory(earlier.quantities, sales.quantities)
