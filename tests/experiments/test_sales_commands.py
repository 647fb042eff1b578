import csv
from pathlib import Path

import numpy as np
import pytest

from invenv.experiments.benchmarks.data import measure

NAMES = ["=1+1", "<b>", "007"]
PORTFOLIO = ["problem=portfolio_from_sales", "problem.sales=sales.csv"]


def rows(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def files(tmp_path):
    sold = np.random.default_rng(0).poisson([1, 2, 3], (24, 3))
    for name, weeks in (("sales.csv", 20), ("latest.csv", 24)):
        lines = [f"2024-W{week + 1:02},{a},{b},{c}" for week, (a, b, c) in enumerate(sold[:weeks])]
        (tmp_path / name).write_text("\n".join([",".join(["week", *NAMES]), *lines]))
    (tmp_path / "items.csv").write_text("item,stock,on order\n=1+1,0,0\n<b>,1,1\n007,90,0\n")


def test_recommend_for_a_portfolio(invenv_command):
    out = invenv_command("recommend", *PORTFOLIO, "problem.item_table=items.csv", "out=o")
    first, second, third = rows("o/orders.csv")
    assert [row["item"] for row in (first, second, third)] == ["'=1+1", "<b>", "007"]
    assert first["order"] == first["order_up_to"] != "0"
    assert int(second["order"]) == int(second["order_up_to"]) - 2
    assert third["order"] == "0"
    assert "3 items over 20 weeks" in out


def test_recommend_from_a_run(invenv_command):
    invenv_command("solve", *PORTFOLIO, "baseline=cmdp_ss", "baselines=[]", "out=run")
    invenv_command("recommend", "run=run", "problem.item_table=items.csv", "out=o")
    levels = [[row["order_up_to"] for row in rows(it)] for it in ("o/orders.csv", "run/items.csv")]
    assert levels[0] == levels[1]
    error = invenv_command(
        "recommend", "run=run", "problem.sales=latest.csv", "stock=0", fails=True
    )
    assert "train again" in error


def test_backtest_of_one_item(invenv_command):
    settings = ["problem=item_from_sales", "problem.sales=sales.csv", "problem.name=<b>"]
    invenv_command("backtest", *settings, "baseline=base_stock", "holdout=4", "out=b")
    table = {row["figure"]: row for row in rows("b/backtest.csv")}
    sold = [int(row["<b>"]) for row in rows("sales.csv")]
    assert float(table["demand per period"]["promised"]) == pytest.approx(np.mean(sold[:-4]))
    assert float(table["demand per period"]["delivered"]) == pytest.approx(np.mean(sold[-4:]))
    assert "<b>" not in Path("b/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["recommend", *PORTFOLIO], "stock of '=1+1', '<b>', '007' is not known"),
        (["recommend"], "problem=moq_from_sales"),
        (["backtest", "problem=lost_sales"], "problem=moq_from_sales"),
        (["backtest"], "problem.sales"),
        (["backtest", "problem.sales=sales.csv"], "problem.min_order"),
        (["backtest", *PORTFOLIO, "holdout=20"], "holdout must be"),
        (["backtest", *PORTFOLIO, "problem.decimals=comma"], "did you mean 'decimal'"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(invenv_command, words, message):
    assert message in invenv_command(*words, fails=True)
    assert not Path("runs").exists()


def test_the_benchmark_runs():
    ratios = list(measure(quick=True))
    assert [(it.unit, it.at_most) for it in ratios] == [("s", 12), ("MB", 12)] * 2
    assert ratios[1].ours > ratios[1].theirs > 0
