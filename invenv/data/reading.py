"""Reads a sales history."""

import pandas as pd

from invenv.data.sales import Sales
from invenv.files import PathLike


def read_sales(path: PathLike) -> Sales:
    """A clean CSV of weeks in rows and items in columns."""
    table = pd.read_csv(path, index_col=0)
    return Sales(list(table.columns), list(map(str, table.index)), table.to_numpy(float).T, "week")
