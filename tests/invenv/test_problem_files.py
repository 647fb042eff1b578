import json

import pytest

from invenv import limits, load_problem, save_problem
from invenv.errors import ProblemError

SPEC = {"kind": "single_item", "demand": {"kind": "poisson", "mean": 5}, "holding_cost": 0.001}
YAML = "# café\nkind: single_item\ndemand: {kind: poisson, mean: 5}\nholding_cost: 1e-3\n"
BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.fixture
def load(tmp_path):
    def load(content, suffix="yaml"):
        path = tmp_path / f"problem.{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_problem(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(load, encoding):
    assert load(YAML.encode(encoding)) == load_problem(SPEC)
    assert load(json.dumps(SPEC).encode(encoding), "JSON") == load_problem(SPEC)


@pytest.mark.parametrize(
    "text",
    [
        YAML.replace("\n", "\r"),
        YAML.replace(": ", ":\u00a0"),
        f"```yaml\n{YAML}```\n",
        f"---\n{YAML}---\n",
        YAML.replace("demand: {", "demand: {<<: {mean: 9}, "),
        YAML + "horizon: ~\n",
    ],
)
def test_yaml_as_people_write_it(load, text):
    assert load(text) == load_problem(SPEC)


def test_aliases_and_saved_files(load, tmp_path):
    problem = load("kind: portfolio\nitems: [&a {demand: {kind: poisson, mean: 1.0e-05}}, *a]")
    assert problem.item_count == 2
    save_problem(problem, tmp_path / "saved.yaml")
    assert load_problem(tmp_path / "saved.yaml") == problem


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("yaml", YAML + "holding_cost: 2", "line 5: 'holding_cost' is given twice"),
        ("yaml", YAML + "lead_time: 010", "line 5: 010 has a leading zero"),
        ("yaml", YAML + "lead_time: 1:30", "lead_time must be .* not '1:30'"),
        ("yaml", YAML + "lead_time: 0x10", "lead_time must be"),
        ("yaml", YAML + "price: 1,5", "price must be .* not '1,5'"),
        ("yaml", YAML + "price: .nan", "price must be"),
        ("yaml", YAML + "backlog: yes", "backlog must be"),
        ("yaml", YAML.replace("mean: 5", "mean: [1,000, 5]"), "line 3: 000 has a leading zero"),
        ("yaml", YAML + "price: !!python/object/apply:os.getpid []", "line 5: the tag"),
        ("yaml", YAML + "price: &a [*a]", "line 5: the alias"),
        ("yaml", YAML + "\tprice: 1", "line 5.*not tabs"),
        ("yaml", YAML + "price: \x01", "line 5: a control character"),
        ("yaml", YAML + "---\n" + YAML, "line 5: a second document"),
        ("yaml", YAML + "[1]: 2", "line 5: a field's name"),
        ("yaml", BOMB, "aliases expand beyond"),
        ("yaml", "a: " + "[" * 500, "line 1: nested more than"),
        ("yaml", "# nothing", "empty"),
        ("json", '{"kind": "a",\n "kind": "b"}', "line 2: 'kind' is given twice"),
        ("json", '{"kind": 1,\n}', "line [12].*comma"),
        ("json", "// note\n{}", "line 1.*no comments"),
        ("json", "[" * 20 + "]" * 20, "nested more than"),
        ("json", "[" * 100_000, "nested more than"),
        ("json", "9" * 5000, "too many digits"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_faulty_file_gets_one_line(load, suffix, text, message):
    with pytest.raises(ProblemError, match=message) as caught:
        load(text, suffix)
    assert "\n" not in str(caught.value)


def test_size_limit_and_missing_file(load, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "YAML_FILE_BYTES", 10)
    with pytest.raises(ProblemError, match="above the limit"):
        load(YAML)
    with pytest.raises(ProblemError, match="cannot be read"):
        load_problem(tmp_path / "none.yaml")
