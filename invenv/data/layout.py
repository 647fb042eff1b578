"""Tells the shape of a table of sales."""

from dataclasses import dataclass, field

import numpy as np

from invenv.data import columns
from invenv.data import vocabulary as words
from invenv.data.dates import is_date, parse_label
from invenv.data.files.kinds import Kind, kind_of
from invenv.data.files.table import Table
from invenv.data.options import LAYOUTS, Options
from invenv.errors import brief

_SET_LAYOUT = f"set layout to {', '.join(LAYOUTS[:-1])} or {LAYOUTS[-1]}"


@dataclass(frozen=True)
class Layout:
    """The roles of the columns. With items in rows, `periods` labels each of `figures`."""

    shape: str
    keys: list[int]
    dates: list[int]
    figures: list[int]
    periods: list[str] = field(default_factory=list)

    def describe(self, table: Table) -> list[str]:
        roles = {"item": self.keys, "date": self.dates}
        roles["quantity"] = self.figures if self.shape == "long" else []
        given = [f"{role} {table.listed(found)}" for role, found in roles.items() if found]
        given += ["each line one unit"] * (not self.figures)
        if self.shape == "items_in_columns":
            given.append(f"items {table.listed(self.figures)}")
        notes = [f"layout {self.shape}: {'; '.join(given)}" if given else f"layout {self.shape}"]
        if unused := self.unused(table):
            notes.append(f"columns left out: {table.listed(unused)}")
        return notes

    def unused(self, table: Table) -> list[int]:
        used = {*self.keys, *self.dates, *self.figures, table.file_column}
        return [index for index in range(len(table.names)) if index not in used]


def find_layout(table: Table, options: Options) -> Layout:
    if options.layout in (None, "items_in_rows") and not (options.date and not options.layout):
        periods, dated = columns.period_headers(table, options)
        if options.layout or _has_periods_in_header(table, options, periods, dated):
            return _items_in_rows(table, options, periods)
    dates = columns.date_columns(table, options)
    for index in dates:
        if kind_of(table.names[index]) == Kind.DATE:
            raise table.error("the first row holds data; add a header that names the columns")
    keys = columns.item_columns(table, options, dates)
    if not dates:
        return _undated(table, options, keys)
    repeats = len(columns.date_labels(table, dates)[1]) < len(table.codes)
    has_quantity = options.quantity or any(columns.named(table, it) for it in words.QUANTITY[:2])
    is_wide = options.layout == "items_in_columns"
    if not is_wide and not options.item and all(_is_place(table, it) for it in keys):
        spare = [it for it in columns.figure_columns(table, dates + keys) if table.names[it]]
        if options.layout or has_quantity or len(spare) < 2:
            figures = [
                table.find(it, "quantity") for it in options.quantity if it.lower() != "none"
            ]
            figures += [it for name in words.QUANTITY for it in columns.named(table, name)]
            keys = keys + columns.unnamed_item_column(table, dates + keys + figures)
    if is_wide or not (keys or has_quantity or options.layout):
        return _items_in_columns(table, options, keys, dates)
    taken = dates + keys
    layout = Layout("long", keys, dates, columns.quantity_columns(table, options, taken))
    if not keys and not options.quantity:
        # A numeric code under an unknown name may be the item, and summing over it would mislead.
        others = columns.figure_columns(table, taken + layout.figures)
        if others and repeats:
            raise table.error(f"dates repeat, and {table.listed(others)} may be the item; set item")
    if not keys and table.file_column not in (None, *dates) and _files_overlap(table, dates):
        assert table.file_column is not None
        layout = Layout("long", [table.file_column], dates, layout.figures)
    for index in (*layout.keys, *dates, *layout.figures):
        if index in table.lacking:
            raise table.error(
                f"{table.lacking[index]} has no column {brief(table.names[index])}; "
                "the files of a folder need the same columns"
            )
    if not layout.keys and not layout.figures:
        raise table.error("found no column of items or quantities; set item or quantity")
    return layout


def _is_place(table: Table, column: int) -> bool:
    return words.means(words.PLACE, table.names[column])


def _files_overlap(table: Table, dates: list[int]) -> bool:
    assert table.file_column is not None
    by_file = columns.combined(table, [*dates, table.file_column])[1]
    return len(by_file) > len(columns.combined(table, dates)[1])


def _has_periods_in_header(
    table: Table, options: Options, periods: dict[int, str], dated: bool
) -> bool:
    """W1 or 45001 may be a period or an item; then the other columns decide."""
    if not periods or any(table.column_kinds[index] == Kind.DATE for index in periods):
        return False
    if dated and sum(map(is_date, periods.values())) > 1:
        return True
    others = [index for index in range(len(table.names)) if index not in periods]
    has_dates = any(table.column_kinds[it] == Kind.DATE for it in others if it != table.file_column)
    has_dates = has_dates or any(it in others for it in columns.named(table, words.DATE))
    keyed = any(not _is_place(table, it) for it in columns.item_columns(table, options, periods))
    if keyed:
        return len(periods) > 1 or not has_dates
    # Bare numbers above text of unknown meaning could be either.
    bare = all(text.isdecimal() and len(text) < 6 for text in periods.values())
    texts = [it for it in others if table.column_kinds[it] == Kind.WORD and it != table.file_column]
    weak = columns.named(table, words.WEAK_ITEM)
    is_most = 2 * len(periods) >= len(others) and (dated or len(periods) > 1)
    return (
        not has_dates and is_most and bool(weak or (texts and not bare) or (dated and not others))
    )


def _items_in_rows(table: Table, options: Options, periods: dict[int, str]) -> Layout:
    keys = columns.item_columns(table, options, periods)
    front = [it for it in range(min(periods, default=1)) if it not in keys]
    if not options.item and all(_is_place(table, it) for it in keys):
        keys = keys + _telling_apart(table, keys, front, periods)
    if not periods:  # the layout was given, so any names will do
        periods = {it: table.names[it] for it in columns.figure_columns(table, keys)}
    elif options.layout and not any(map(is_date, periods.values())):
        periods = {it: text for it, text in periods.items() if it not in keys}
    if not periods:
        raise table.error("found no columns of periods")
    for index in columns.figure_columns(table, {*periods, *keys}):
        name = table.names[index]
        inside = (
            min(periods) < index < max(periods)
            or abs(index - max(periods)) == 1
            or index == min(periods) - 1
        )
        shaped = sum(map(str.isdecimal, name)) >= 2 and _outline(name) in map(
            _outline, periods.values()
        )
        is_blank_inside = not name and min(periods) < index < max(periods)
        if ((inside and shaped) or is_blank_inside) and name not in options.exclude:
            raise table.error(
                f"column {index + 1} stands among the periods, but {brief(name)} is not a date; "
                "correct it, or leave it out with exclude"
            )
    if not keys and len(table.codes) > 1:
        raise table.error("found no column that names the items; set the option item")
    return Layout("items_in_rows", keys, [], list(periods), list(periods.values()))


def _outline(name: str) -> str:
    return "".join(dict.fromkeys("0" if c.isdecimal() else "a" if c.isalpha() else c for c in name))


def _telling_apart(
    table: Table, keys: list[int], front: list[int], periods: dict[int, str]
) -> list[int]:
    """The first column that makes each row unique, text before numbers; failing that, all text."""
    behind = [it for it in range(len(table.names)) if it not in (*front, *keys, table.file_column)]
    texts = [
        it for it in front + behind if it not in periods and table.column_kinds[it] == Kind.WORD
    ]
    weak = columns.named(table, words.WEAK_ITEM)
    numeric = [it for it in front[:1] if not words.means(words.NOT_DEMAND, table.names[it])]
    by_file = [] if table.file_column is None else [table.file_column]
    for column in dict.fromkeys(
        [*weak, *(it for it in numeric if table.names[it]), *texts, *numeric]
    ):
        if len(columns.combined(table, [*keys, column, *by_file])[1]) == len(table.codes):
            return [column]
    return [it for it in texts if it in front] or texts[:1] or ([] if keys else numeric)


def _items_in_columns(table: Table, options: Options, keys: list[int], dates: list[int]) -> Layout:
    figures = [table.find(name, "quantity") for name in options.quantity]
    figures = figures or columns.figure_columns(table, dates + keys)
    figures = [it for it in figures if table.names[it] not in options.exclude]
    if not figures:
        raise table.error(
            f"found no column of quantities among {table.listed(range(len(table.names)))}"
        )
    for index in figures:
        if not table.names[index]:
            raise table.error(f"column {index + 1} has figures but no name; name or remove it")
    return Layout("items_in_columns", keys, dates, figures)


def _undated(table: Table, options: Options, keys: list[int]) -> Layout:
    """Rows without dates are periods in order, but only if nothing suggests another shape."""
    indices = [index for index in range(len(table.names)) if index != table.file_column]
    if options.layout == "long" or (keys and not options.layout):
        raise table.error(
            f"found no dates, in a column or in the header ({table.listed(indices)}); name their "
            f"column with the option date, or {_SET_LAYOUT}"
        )
    if not options.layout:
        if all(kind_of(table.names[it]) in (Kind.NUMBER, Kind.BLANK) for it in indices):
            raise table.error(
                f"the first row is all numbers and there are no dates; add a header, or {_SET_LAYOUT}"
            )
        first = table.distinct(0)[1]
        if table.column_kinds[0] == Kind.WORD and all(map(parse_label, first)):
            return _items_in_columns(table, options, keys, [0])
        for index in indices:
            unique = len(table.distinct(index)[1]) > 0.9 * len(table.codes)
            is_key = table.column_kinds[index] == Kind.WORD and (unique or index == 0)
            is_key = is_key and not words.means(words.NOT_DEMAND, table.names[index])
            if is_key or words.means(words.WEAK_ITEM, table.names[index]):
                raise table.error(
                    f"found no dates, and {table.listed([index])} may name items or periods; "
                    f"name a column with the option date, or {_SET_LAYOUT}"
                )
        if table.column_kinds[0] == Kind.NUMBER and not table.names[0]:
            serial = np.array([float(it) if it.isdecimal() else 0 for it in first])
            if serial.min() >= 20_000:
                return _items_in_columns(table, options, keys, [0])
    if table.file_column is not None:
        raise table.error("several files without dates cannot be put in order; join them into one")
    return _items_in_columns(table, options, keys, [])
