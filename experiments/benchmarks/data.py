"""How reading and fitting a sales file grow with the number of items."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from invenv.data import fit_demand, read_sales
from invenv.experiments.benchmarks.timing import (
    Ratio,
    cpu_seconds,
    in_fresh_process,
    peak_megabytes,
)

_WEEKS = 156


def measure(quick: bool) -> Iterator[Ratio]:
    few, many = (30, 300) if quick else (10_000, 100_000)
    costs = (
        [_costs(few, 1), _costs(many, 1)]
        if quick
        else [in_fresh_process(_costs, few, 3), in_fresh_process(_costs, many, 1)]
    )
    work = f"read and fit {many:,} items of {_WEEKS} weeks"
    for (theirs, ours), unit in zip(zip(*costs, strict=True), ("s", "MB"), strict=True):
        yield Ratio(work, f"{few:,} items", ours, theirs, unit, at_most=12)


def _costs(items: int, repeats: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        path, small = Path(folder) / "sales.csv", Path(folder) / "warm-up.csv"
        _write_sales(path, items)
        _write_sales(small, 20)
        fit_demand(read_sales(small)).demand()

        def work() -> None:
            fit_demand(read_sales(path)).demand()

        return cpu_seconds(work, repeats, warm_up=False), peak_megabytes(work)


def _write_sales(path: Path, items: int) -> None:
    """Items in rows: seasonal, overdispersed, from slow to fast, a fifth with extra zeros."""
    generator = np.random.default_rng(0)
    weeks = np.datetime64("2021-01-04") + 7 * np.arange(_WEEKS)
    season = 1 + 0.4 * np.cos(2 * np.pi * np.arange(_WEEKS) / 52)
    with path.open("w", encoding="utf-8") as file:
        print("sku", *weeks, sep=",", file=file)
        for item in range(items):
            means = generator.lognormal(0.5, 1.2) * season
            sold = generator.negative_binomial(3, 3 / (3 + means))
            sold *= generator.random(_WEEKS) >= (0.3 if item % 5 == 0 else 0)
            file.write(f"{item:07},{','.join(map(str, sold.tolist()))}\n")
