import textwrap

import pytest

from invenv.data import read_sales


@pytest.fixture
def write(tmp_path):
    def write(content, name="sales.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = textwrap.dedent(content).replace(" ¶ ", "\n").encode()
        path.write_bytes(content)
        return path

    return write


@pytest.fixture
def read(write):
    """Reads text in which " ¶ " ends a line."""
    return lambda content, **options: read_sales(write(content), **options)


@pytest.fixture
def by_item():
    def by_item(sales):
        rows = ([None if it != it else int(it) for it in row] for row in sales.quantities)
        return dict(zip(sales.items, rows, strict=True))

    return by_item
