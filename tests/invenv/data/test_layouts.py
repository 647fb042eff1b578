import pytest

from invenv.errors import DataError

AB = {"A": [1, 2], "B": [3, 4]}
STORES = {"N / A": [1, 2], "S / A": [3, 4]}
HOURS = "date,A,B ¶ 2024-01-01 08:00,1,1 ¶ 2024-01-01 09:00,0,2 ¶ 2024-01-02 08:00,2,4"
SERIES = "date,sales,sky" + "".join(f" ¶ 2024-01-0{n},{n},{sky}" for n, sky in enumerate("abab", 1))
LONG = "A,2024-01-01,1 ¶ A,2024-01-02,2 ¶ B,2024-01-01,3 ¶ B,2024-01-02,4"


@pytest.mark.parametrize(
    "text",
    [
        f"item,date,quantity ¶ {LONG}",
        f"unique_id,ds,y ¶ {LONG}",
        f"Artikelnummer,Datum,Menge ¶ {LONG}",
        f"thing,when,moved ¶ {LONG}",
        f" Stock Code ,INVOICE_DATE,Qty (pcs) ¶ {LONG}",
        "part,Jan-98,Feb-98 ¶ A,1,2 ¶ B,3,4",
        "part,Feb 1998,Jan 1998 ¶ A,2,1 ¶ B,4,3",
        ",2024-W01,2024-W02 ¶ A,1,2 ¶ B,3,4",
        ",sku,2024-01,2024-02 ¶ 0,A,1,2 ¶ 1,B,3,4",
        "sku,price,launched,2024-01,2024-02,Total,Average ¶ A,9,2020-01-05,1,2,3,1.5 ¶ "
        "B,8,2021-03-09,3,4,7,3.5 ¶ Grand Total,,,4,6,10,5",
        "id,dept,d_1,d_2 ¶ A,food,1,2 ¶ B,food,3,4",
        "Product_Code,W0,W1,MIN,MAX,Normalized 0,Normalized 1 ¶ A,1,2,1,2,0,1 ¶ B,3,4,3,4,0,1",
        "item,1,2 ¶ A,1,2 ¶ B,3,4",
        "item,202401,202402 ¶ A,1,2 ¶ B,3,4",
        "item,45292,45293 ¶ A,1,2 ¶ B,3,4",
        "item,Dec,Jan ¶ A,1,2 ¶ B,3,4",
        "item,X2024.01.01,X2024.01.02 ¶ A,1,2 ¶ B,3,4",
        "item,Qty Jan 2024,Revenue Jan 2024,Qty Feb 2024,Revenue Feb 2024 ¶ A,1,9,2,9 ¶ B,3,9,4,9",
        ",Jan 2024,,Feb 2024, ¶ item,Qty,Value,Qty,Value ¶ A,1,9,2,9 ¶ B,3,9,4,9",
        ",2023,2024 ¶ item,Dec,Jan ¶ A,1,2 ¶ B,3,4",
        "Row Labels,Jan-24,Feb-24,Grand Total ¶ A,1,2,3 ¶ B,3,4,7 ¶ Grand Total,4,6,10",
        "item,2024-01,2024-02 ¶ A,1,2 ¶ North total,1,2 ¶ B,3,4 ¶ Total South,3,4 ¶ ,4,6",
        "week,A,B ¶ 2024-w01,1,3 ¶ 2024-w02,2,4",
        "date,A,B ¶ 2024-01-02,2,4 ¶ 2024-01-01,1,3",
        "date,weekday,A,B,temperature,is_holiday,Total ¶ 2024-01-01,Mon,1,3,5,1,4 ¶ "
        "2024-01-02,Tue,2,4,7,0,6",
        "year,month,A,B ¶ 2023,12,1,3 ¶ 2024,1,2,4",
        "Year,Month,A,B ¶ 2023,December,1,3 ¶ 2024,January,2,4",
        "year,week,sku,units ¶ 2023,52,A,1 ¶ 2024,1,A,2 ¶ 2023,52,B,3 ¶ 2024,1,B,4",
        "year,month,day,A,B ¶ 2023,12,31,1,3 ¶ 2024,1,1,2,4",
        "period,A,B ¶ 1,1,3 ¶ 2,2,4",
        "A,B ¶ 1,3 ¶ 2,4",
        ",A,B ¶ 0,1,3 ¶ 1,2,4",
        "date,A,B ¶ 2024-01-01,1,3 ¶ 2024-01-02,2,4 ¶ ,3,7",
        "date,A,B,Total units ¶ 2024-01-01,1,3,4 ¶ 2024-01-02,2,4,6",
        "Part,A,B ¶ Jan-98,1,3 ¶ Feb-98,2,4",
        "Weekly sales ¶ Exported: 2024-02-01 ¶  ¶ date,A,B ¶ ,pcs,pcs ¶ 2024-01-01,1,3 ¶ ,, ¶ "
        "date,A,B ¶ 2024-01-02,2,4 ¶  ¶ Source: the till",
        "sku,name,date,qty,sales,unit price,stock ¶ A,x,2024-01-01,1,9.5,9.5,7 ¶ "
        "A,x,2024-01-02,2,19,9.5,5 ¶ B,y,2024-01-01,3,3,1,4 ¶ B,y,2024-01-02,4,4,1,0",
        f"item,date,quantity ¶ {LONG} ¶ A total,,3 ¶ Total,,10",
        f"Lineitem sku,Created at,Lineitem quantity ¶ {LONG}",
        "sku,bought date,last updated date,id,num_sold ¶ A,2024-01-01,2024-01-05,1,1 ¶ "
        "A,2024-01-02,2024-01-05,2,2 ¶ B,2024-01-01,2024-01-05,3,3 ¶ B,2024-01-02,2024-01-05,4,4",
        "date,item,qty ¶ 2024-01-01,A,1 ¶ ,B,3 ¶ 2024-01-02,A,2 ¶ ,B,4",
        "item,M-2,M-1 ¶ A,1,2 ¶ B,3,4",
        "item,Jan-24,Feb-24,Mar-24 Forecast ¶ A,1,2,9 ¶ B,3,4,9",
        "date,A,A price,stock_A,B,B price,stock_B ¶ 2024-01,1,9,9,3,9,9 ¶ 2024-02,2,9,9,4,9,9",
    ],
)
def test_every_shape_gives_the_same_sales(read, by_item, text):
    assert by_item(read(text)) == AB


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("store,product,2024-01,2024-02 ¶ N,A,1,2 ¶ S,A,3,4", {}, STORES),
        ("region,kind,2024-01,2024-02 ¶ N,A,1,2 ¶ S,A,3,4", {"item": ["region", "kind"]}, STORES),
        (
            "date,store,A ¶ 2024-01-01,N,1 ¶ 2024-01-01,S,3 ¶ 2024-01-02,N,2 ¶ 2024-01-02,S,4",
            {"layout": "items_in_columns"},
            STORES,
        ),
        (
            "date,store,item,sales ¶ 2024-01-01,1,7,1 ¶ 2024-01-01,2,7,3",
            {},
            {"1 / 7": [1], "2 / 7": [3]},
        ),
        (
            "date,store,item,sales ¶ 2024-01-01,1,7,1 ¶ 2024-01-01,2,7,3",
            {"item": "item"},
            {"7": [4]},
        ),
        ("week,0,1 ¶ 1998-w05,1,3 ¶ 1998-w06,2,4", {}, {"0": [1, 2], "1": [3, 4]}),
        ("date,W1,W2 ¶ 2024-01-01,1,3 ¶ 2024-01-02,2,4", {}, {"W1": [1, 2], "W2": [3, 4]}),
        ("date,45001,45002 ¶ 2024-01-01,1,3", {}, {"45001": [1], "45002": [3]}),
        ("P1,P2 ¶ 1,3 ¶ 2,4", {}, {"P1": [1, 2], "P2": [3, 4]}),
        ("sku,2024-01 ¶ 007,1 ¶ 7.0,2 ¶ NA,3", {}, {"007": [1], "7.0": [2], "NA": [3]}),
        ('sku,2024-01 ¶ ="007",1 ¶ =A1,2 ¶ <b>,3', {}, {"007": [1], "=A1": [2], "<b>": [3]}),
        ("sku,2024-01 ¶ Total care,5 ¶ Soap,1", {}, {"Total care": [5], "Soap": [1]}),
        (
            "sku,1,2,3 ¶ A,1,2,3 ¶ B,2,4,6 ¶ C,3,6,9",
            {},
            {"A": [1, 2, 3], "B": [2, 4, 6], "C": [3, 6, 9]},
        ),
        ("date,sales,price,promo ¶ 2024-01-01,1,9,0 ¶ 2024-01-02,2,8,1", {}, {"sales": [1, 2]}),
        (
            "member,date,item ¶ 8,2024-01-01,A ¶ 9,2024-01-01,A ¶ 9,2024-01-03,A",
            {},
            {"A": [2, 0, 1]},
        ),
        ("date,item,price ¶ 2024-01-01,A,9 ¶ 2024-01-01,A,9", {}, {"A": [2]}),
        ("date,item,amount ¶ 2024-01-01,A,9.95", {"quantity": "none"}, {"A": [1]}),
        ("date,item,ordered,shipped ¶ 2024-01-01,A,9,7", {"quantity": "Shipped"}, {"A": [7]}),
        ("date,item,qty ¶ 2024-01-01,A,9 ¶ 2024-01-01,POST,1", {"exclude": "POST"}, {"A": [9]}),
        ("date,item,qty ¶ 2024-01-01,A,9 ¶ 2024-01-01,,1", {"exclude": [""]}, {"A": [9]}),
        (
            "date,item,qty,state ¶ 2024-01-01,A,9,Paid ¶ 2024-01-01,A,1,Cancelled",
            {"where": {"state": "paid"}},
            {"A": [9]},
        ),
        ("thing,spring,summer ¶ A,1,2 ¶ B,3,4", {"layout": "items_in_rows"}, AB),
        ("Kitchen ¶ steak ¶ 3 ¶ 4", {}, {"steak": [3, 4]}),
        ("pos,A" + "".join(f" ¶ {n},7" for n in range(12)), {}, {"A": [7] * 12}),
        (HOURS, {"layout": "items_in_columns"}, AB),
        (SERIES, {"exclude": "sky"}, {"sales": [1, 2, 3, 4]}),
        ("Part,21029627,21029628 ¶ Jan-98,1,3", {}, {"21029627": [1], "21029628": [3]}),
        ("week,1998-w05,1998-w06 ¶ 0,1,2 ¶ 1,3,4", {}, {"0": [1, 2], "1": [3, 4]}),
        ("sku,Feb 24,Mar 24,Q1 2024 ¶ A,1,2,3 ¶ B,3,4,7", {"exclude": "Q1 2024"}, AB),
        ("id,date,qty" + "".join(f" ¶ t{n},2024-01-01,1" for n in range(12)), {}, {"qty": [12]}),
        (
            "store,item,2024-01,2024-02 ¶ N,A,1,2 ¶ ,Total care,1,1 ¶ N Total,,2,3 ¶ S,A,3,4",
            {},
            STORES | {"N / Total care": [1, 1]},
        ),
        (
            "Row Labels,2024-01,2024-02 ¶ Fruit,4,6 ¶ A,1,2 ¶ B,3,4 ¶ Nuts,5,0 ¶ C,5,0",
            {},
            AB | {"C": [5, 0]},
        ),
        (
            "Sum of Qty ¶ ,2023,,2023 Total,2024,,2024 Total,Grand Total ¶ "
            "Row Labels,Nov,Dec,,Jan,Feb,, ¶ A,1,2,3,3,4,7,10 ¶ B,0,1,1,0,1,1,2",
            {},
            {"A": [1, 2, 3, 4], "B": [0, 1, 0, 1]},
        ),
        ("date,A units,A sales,A cost ¶ 2024-01-01,1,9,7", {}, {"A units": [1]}),
        ("date,fish,fish stock ¶ 2024-01-01,1,2", {}, {"fish": [1], "fish stock": [2]}),
        ("term,A,B ¶ spring,1,3 ¶ summer,2,4", {"layout": "items_in_columns", "date": "term"}, AB),
    ],
)
def test_keys_and_options(read, by_item, text, options, expected):
    assert by_item(read(text, **options)) == expected


def test_an_unnamed_sum_of_many_items_is_a_total(read):
    rows = [f"{name},{n},{n * n},{7 - n}" for n, name in enumerate("ABCDE", 1)]
    sales = read(" ¶ ".join(["sku,1,2,3", *rows, "Yhteensä,15,55,20"]))
    assert sales.items == list("ABCDE")
    assert "1 row of totals" in sales.summary


def test_the_summary_names_what_was_left_out(read):
    summary = read("date,sku,qty,price ¶ 2024-01-01,A,2,9.5 ¶ 2024-01-03,A,-1,9.5").summary
    for part in ("1 item over 3 days", "'qty'", "left out: 'price'", "1 return", "no line is zero"):
        assert part in summary


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,item,ordered,shipped ¶ 2024-01-01,A,9,7", "'ordered', 'shipped'.*option quantity"),
        ("date,item,x,y ¶ 2024-01-01,A,9,7", "option quantity"),
        ("date,item,sales ¶ 2024-01-01,A,9.95", "money.*quantity=none"),
        ("date,item,zip,town ¶ 2024-01-01,A,1234,X", "'zip' may be money or a code"),
        ("order date,ship date,item,qty ¶ 2024-01-01,2024-01-03,A,1", "option date"),
        ("date,foo,bar,qty ¶ 2024-01-01,A,x,1 ¶ 2024-01-01,B,x,1", "option item"),
        ("date,nummer2,qty ¶ 2024-01-01,11,1 ¶ 2024-01-01,12,1", "may be the item"),
        ("item,2024-01,2024-02 ¶ A,1,2 ¶ A,3,4", "row 3.*second figure for 'A'"),
        ("date,A,B ¶ 2024-01-01,1,2 ¶ 2024-01-01,3,4", "second figure"),
        ("date,A,A ¶ 2024-01-01,1,2 ¶ 2024-01-02,3,4", "second figure"),
        ("item,2024-01-01,2024-01-32,2024-01-03 ¶ A,1,2,3", "'2024-01-32' is not a date"),
        ("store,item,2024-01,2024-02 ¶ N,A,1,2 ¶ ,B,3,4", "row 3.*blank"),
        ("item,2024-01,2024-02 ¶ 5.01E+12,1,2", "rounded the code"),
        ("2024-01-01,A,3 ¶ 2024-01-02,A,4", "add a header"),
        ("1,2,3 ¶ 4,5,6", "add a header"),
        ("thing,spring,summer ¶ A,1,2 ¶ B,3,4", "set layout"),
        ("item,quantity ¶ A,1 ¶ B,2", "found no dates"),
        ("date,A,B ¶ 2024-01-01,1,200,3 ¶ 2024-01-02,1,3", "row 2: 4 fields"),
        ("date,item,qty,type ¶ 2024-01-01,A,2,sale ¶ 2024-01-02,A,1,Return", "row 3.*where="),
        (
            "date,item,measure,value ¶ "
            + " ¶ ".join(f"2024-01-0{d},A,{m},3" for d in "1234" for m in ("units", "euros")),
            "one line for each 'measure'",
        ),
        ("Year,Jan,Feb,Mar ¶ 2023,1,2,3 ¶ 2024,1,2,3", "years in rows and months in columns"),
        ("item,date,qty returned ¶ A,2024-01-01,3", "may be money or a code"),
        (HOURS, "hours or transactions"),
        (SERIES, "'sky' may be the item or only a remark"),
        ("store,dept,date,qty ¶ 1,1,2024-01-01,5 ¶ 1,2,2024-01-01,5 ¶ 2,1,2024-01-01,5", "'dept'"),
        ("date,item,price,amount ¶ 2024-01-01,A,5,10", "'amount' may be money"),
        ("date,item,qty ¶ 2024-01-01,A,-5 ¶ 2024-01-02,A,-1", "flip the sign"),
        (
            "date,item,qty ¶ 2024-01-01,A,-5" + " ¶ 2024-01-02,A,-1" * 2 + " ¶ 2024-01-02,A,50",
            "flip",
        ),
        ("item,date,qty on hand ¶ A,2024-01-01,3", "rather than a quantity sold"),
        ("item,date,cumulative units ¶ A,2024-01-01,3", "rather than a quantity sold"),
        ("item,date,revenue ¶ A,2024-01,30 ¶ A,2024-02,50", "no quantity sold, only 'revenue'"),
        ("item,Revenue Jan 2024,Revenue Feb 2024 ¶ A,30,50", "no quantity sold"),
        ("item,2024-01,2024-02 ¶ A,$30,$50", "row 2.*is money"),
        ("V1,V2,V3 ¶ D1,1,2 ¶ D2,3,4", "'V1' may name items or periods"),
        ("date,item,qty,type ¶ 2024-01,A,2,Actual ¶ 2024-02,A,1,Forecast", "row 3.*where="),
        ("date,item,qty,area ¶ 2024-01,A,2,N ¶ 2024-01,A,1,S ¶ 2024-01,A,3,All", "row 4.*where="),
        ("item,date,qty", "no rows"),
        ("", "empty"),
    ],
)
def test_an_unclear_table_is_refused_with_its_cause(read, text, message):
    with pytest.raises(DataError, match=message) as caught:
        read(text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"item": "itme"}, "did you mean 'item'"),
        ({"period": "weekly"}, "allowed: day, week, month"),
        ({"exclude": "Z"}, "no item or column"),
        ({"where": {"item": "Z"}}, "never 'Z'"),
        ({"where": "A"}, "where must map"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"start": "soon"}, "start: 'soon' is not a date"),
        ({"start": "2025-01"}, "no date lies between"),
    ],
)
def test_a_mistyped_option_is_named(read, options, message):
    with pytest.raises(DataError, match=message):
        read(f"item,date,quantity ¶ {LONG}", **options)
