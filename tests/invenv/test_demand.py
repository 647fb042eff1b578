import numpy as np
import pytest
from scipy import stats

from invenv import Demand
from invenv.demand import AssortmentDemand, sampling
from invenv.demand.sums import total_pmf
from invenv.errors import ProblemError

UNITS = np.arange(4000)


def rounded(law):
    return np.diff(law.cdf(UNITS + 0.5), prepend=0)


LAWS = [
    ({"kind": "poisson", "mean": 5}, stats.poisson(5).pmf(UNITS)),
    ({"kind": "poisson", "mean": 2000}, stats.poisson(2000).pmf(UNITS)),
    ({"kind": "geometric", "mean": 5}, stats.geom(1 / 6, loc=-1).pmf(UNITS)),
    ({"kind": "negative_binomial", "mean": 4, "std": 4}, stats.nbinom(4 / 3, 0.25).pmf(UNITS)),
    (
        {"kind": "zinb", "mean": 1, "std": 2, "zero_prob": 0.3},
        0.7 * stats.nbinom(1 / 3, 0.25).pmf(UNITS) + 0.3 * (UNITS == 0),
    ),
    ({"kind": "binomial", "trials": 9, "prob": 0.97}, stats.binom(9, 0.97).pmf(UNITS)),
    ({"kind": "binomial", "trials": 3, "prob": 1}, UNITS == 3),
    ({"kind": "normal", "mean": 3, "std": 4}, rounded(stats.norm(3, 4))),
    ({"kind": "normal", "mean": 0, "std": 4}, UNITS == 0),
    ({"kind": "gamma", "mean": 6, "std": 3}, rounded(stats.gamma(4, scale=1.5))),
    ({"kind": "empirical", "pmf": [0.5, 0, 0.5, 0]}, np.isin(UNITS, [0, 2]) / 2),
]


@pytest.mark.parametrize(("spec", "expected"), LAWS)
def test_each_kind_has_its_textbook_law(spec, expected):
    demand = Demand.from_dict(spec)
    pmf = demand.pmf()
    np.testing.assert_allclose(np.pad(pmf, (0, len(UNITS) - len(pmf))), expected, atol=1e-11)
    assert demand.mean() == pytest.approx(expected @ UNITS)
    assert Demand.from_dict(demand.to_dict()) == demand


def test_tables_and_the_recursion_draw_the_same_demand_from_the_right_law(monkeypatch):
    demand = AssortmentDemand.from_list([spec for spec, _ in LAWS])
    keys, periods = np.arange(20_000, dtype=np.uint64) * 7919, np.zeros(20_000, np.int64)
    drawn = sampling.AssortmentSampler(demand).draw(keys, periods)
    monkeypatch.setattr(sampling, "_SMALL_TABLES", 0)
    np.testing.assert_array_equal(sampling.AssortmentSampler(demand).draw(keys, periods), drawn)
    for column, (_, expected) in zip(drawn.T, LAWS, strict=True):
        observed = np.bincount(column, minlength=len(UNITS)) / len(column)
        assert np.abs(np.cumsum(observed - expected)).max() < 0.014
    assert abs(np.corrcoef(drawn[:, 0], drawn[:, 1])[0, 1]) < 0.03


def test_lists_repeat_each_at_its_own_length():
    demand = Demand.from_dict({"kind": "normal", "mean": [10, 20], "std": [0, 0, 1]})
    assert [demand.mean(period) for period in range(7)] == pytest.approx([10, 20] * 3 + [10])
    assert demand.variance(1) == 0 < demand.variance(5)
    total = total_pmf(Demand.from_dict({"kind": "poisson", "mean": [1, 2, 4]}), 3, start=2)
    np.testing.assert_allclose(total, stats.poisson(7).pmf(np.arange(len(total))), atol=1e-12)


def test_arrays_and_lists_build_the_same_assortment():
    built = AssortmentDemand.from_arrays(["poisson", "negative_binomial"], [[1, 2], [3, 3]], 4)
    listed = [
        {"kind": "poisson", "mean": [1, 2]},
        {"kind": "negative_binomial", "mean": 3, "std": 4},
    ]
    assert built == AssortmentDemand.from_list(listed) and built.to_list() == listed
    assert built.means(3).tolist() == [[1, 3], [2, 3], [1, 3]]
    with pytest.raises(ProblemError, match=r"item 1: demand\.mean"):
        AssortmentDemand.from_arrays("poisson", [1, np.nan])
