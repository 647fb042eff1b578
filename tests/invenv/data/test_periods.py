import datetime

import pytest

from invenv.errors import DataError, TooLargeError

FORTNIGHTS = ["2024-01-01", "2024-01-15", "2024-01-29", "2024-02-12"]


def log(*dates):
    return " ¶ ".join(["item,date,qty", *(f'A,"{date}",1' for date in dates)])


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y",
        "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT23:30:00+02:00", "%m/%d/%y",
        "%m/%d/%Y 8:26 PM", "%Y-%m-%d 00:00:00.000", "%Y年%m月%d日", "%d%b%Y", "%Y-%m-%d 10:00 UTC",
    ],
)  # fmt: skip
def test_date_spellings(read, spelling):
    dates = [datetime.date(2024, 1, 31), datetime.date(2024, 2, 1)]
    assert read(log(*(it.strftime(spelling) for it in dates))).periods == list(map(str, dates))


@pytest.mark.parametrize(
    ("dates", "period", "periods"),
    [
        (["45322", "45323.5"], "day", ["2024-01-31", "2024-02-01"]),
        (["1706659200", "1706745600"], "day", ["2024-01-31", "2024-02-01"]),
        (["01.02.2024", "02.02.2024"], "day", ["2024-02-01", "2024-02-02"]),
        (["1. März 2024", "2 mars 2024"], "day", ["2024-03-01", "2024-03-02"]),
        (["2024-01-07", "2024-01-21"], "week", ["2024-01-07", "2024-01-14", "2024-01-21"]),
        (FORTNIGHTS, None, FORTNIGHTS),
        (["1998-w52", "1999-W01"], "week", ["1998-W52", "1999-W01"]),
        (["2020-W53", "KW 1/2021"], "week", ["2020-W53", "2021-W01"]),
        (["202413", "202414", "202415"], "week", ["2024-W13", "2024-W14", "2024-W15"]),
        (["Dec-99", "Jan-00"], "month", ["1999-12", "2000-01"]),
        (["2024-01-31", "2024-02-29"], "month", ["2024-01", "2024-02"]),
        (["12/2023", "2/2024"], "month", ["2023-12", "2024-01", "2024-02"]),
        (["2023-Q4", "Q1 2024"], "quarter", ["2023-Q4", "2024-Q1"]),
        (["Week 9", "Week 10"], "week", ["9", "10"]),
    ],
)
def test_the_length_of_a_period_is_told(read, dates, period, periods):
    sales = read(log(*dates))
    assert (sales.period, sales.periods) == (period, periods)


def test_day_or_month_first(read):
    text = log("01/02/2024", "01/03/2024")
    with pytest.raises(DataError, match=r"row 2.*day or the month first.*date_order=dmy"):
        read(text)
    assert read(text, date_order="dmy").periods == ["2024-02", "2024-03"]
    assert read(text, date_order="mdy").periods == ["2024-01-02", "2024-01-03"]
    firsts = [f"01/{month:02}/{year}" for year in (2023, 2024) for month in range(1, 13)]
    assert read(log(*firsts)).period == "month"


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["13/01/2024", "01/14/2024"], "not a date in the order"),
        (["2024-01-01", "2024-02-30"], "row 3.*'2024-02-30' is not a date"),
        (["2024-01-01", ""], "row 3.*blank"),
        (["2024-01-01", "2024-01-02", "2204-01-03"], "row 4"),
        (["2024-01-01", "2024-01-02", "2042-01-03"], "row 4.*far from the rest.*option end"),
        (["1970-01-01", "2024-01-02", "2024-01-03"], "row 2.*option start"),
        (["Jan-01", "Jan-02", "Jan-03"], "without its year"),
        (["2024-01", "2024-02-01", "2024-03"], "row 3.*not a date like"),
        (["2024-01-02", "2024-02-02", "2024-03-02", "13/02/2024"], "swapped day and month"),
        (["51", "52", "1", "2"], "starts again"),
    ],
)
def test_a_doubtful_date_is_refused(read, dates, message):
    with pytest.raises(DataError, match=message):
        read(log(*dates))


def test_start_and_end_cut_the_history(read):
    text = log("2024-01-01", "2024-01-02", "2042-01-03")
    assert read(text, end="2024-12").periods == ["2024-01-01", "2024-01-02"]
    with pytest.raises(TooLargeError, match="limit of 20,000"):
        read(log("1924-01-01", "2024-01-03"), start="1900-01-01", end="2100-01-01")


def test_summing_by_week_and_month_marks_partial_periods(read, by_item):
    text = log("2024-01-03 10:00", "2024-01-07", "2024-01-08", "2024-01-08", "2024-02-04")
    weekly = read(text, period="week")
    assert by_item(weekly) == {"A": [2, 2, 0, 0, 1]}
    assert (weekly.periods[0], weekly.partial) == ("2024-01-01", ("2024-01-01",))
    assert by_item(read(text, period="month")) == {"A": [4, 1]}


def test_a_week_with_an_unknown_day_is_unknown(read, by_item):
    rows = [f"2024-01-{day:02},1,{'' if day == 9 else 2}" for day in range(1, 15)]
    sales = read(" ¶ ".join(["date,A,B", *rows]), period="week")
    assert by_item(sales) == {"A": [7, 7], "B": [14, None]}


def test_a_weekday_that_never_appears_is_closed(read, by_item):
    days = [day for day in range(1, 30) if day % 7 and day != 10]
    sold = by_item(read(" ¶ ".join(["date,A", *(f"2024-01-{day:02},1" for day in days)])))["A"]
    assert sold[5:11] == [1, 0, 1, 1, None, 1]


def test_periods_cannot_be_split_or_guessed(read):
    with pytest.raises(DataError, match="figure per month"):
        read("item,2024-01,2024-02 ¶ A,1,2", period="week")
    uneven = "date,A ¶ 2024-01-01,1 ¶ 2024-01-08,1 ¶ 2024-01-16,1 ¶ 2024-01-22,1"
    with pytest.raises(DataError, match="period=week"):
        read(uneven)
    assert read(uneven, period="week").quantities.tolist() == [[1, 1, 1, 1]]
