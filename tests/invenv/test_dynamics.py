import numpy as np
import pytest
from example_problems import assortments, item, poisson, portfolios, problems, single_items
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_dynamics import PlainAssortment, PlainItem

import invenv

seeds = st.integers(0, 10**6)


def play(env, seed, choose, periods=25):
    env.reset(seed=seed)
    for _ in range(min(env.problem.horizon or periods, periods)):
        action = choose()
        yield action, *env.step(action)


def small_actions(env, seed):
    rng, check = np.random.default_rng(seed), env.paths.check_actions
    return lambda: np.minimum(rng.integers(0, 7, check.highest.shape), check.highest).reshape(
        check.shape
    )[()]


@settings(max_examples=200)
@given(single_items(), seeds)
def test_one_item_follows_the_plain_dynamics(problem, seed):
    env, plain = invenv.make(problem), PlainItem(problem)
    for action, observation, reward, _, _, info in play(env, seed, small_actions(env, seed)):
        order, *interval = np.atleast_1d(action).tolist()
        expected, amounts = plain.step(order, info["demand"], *interval)
        assert reward == pytest.approx(expected)
        assert {name: info[name] for name in amounts} == amounts
        assert observation[: problem.position_slots].sum() == plain.position()


@given(single_items(), seeds)
def test_units_are_conserved(problem, seed):
    env, on_books = invenv.make(problem), max(problem.initial_stock, 0)
    orders = [0] * problem.lead_time
    for *_, info in play(env, seed, small_actions(env, seed)):
        orders.append(info["order"])
        on_books += orders.pop(0) - info["sales"] - info["waste"]
        assert info["stock"] == on_books


@given(assortments(), seeds)
def test_an_assortment_follows_the_plain_dynamics(problem, seed):
    env, plain = invenv.make(problem), PlainAssortment(problem)
    for action, _, reward, _, _, info in play(env, seed, small_actions(env, seed)):
        expected, rejected = plain.step(action, info["demand"])
        assert (reward, info["rejected"]) == (pytest.approx(expected), rejected)
        assert info["stock"].tolist() == plain.stock


@given(portfolios(), seeds)
def test_a_portfolio_is_its_items(problem, seed):
    env, plains = invenv.make(problem), [PlainItem(it) for it in problem.capped_items]
    for action, _, reward, _, _, info in play(env, seed, small_actions(env, seed)):
        steps = [it.step(*pair) for it, *pair in zip(plains, action, info["demand"], strict=True)]
        assert reward == pytest.approx(sum(own for own, _ in steps))
        assert info["shortage"].tolist() == [amounts["shortage"] for _, amounts in steps]


@settings(max_examples=60)
@given(problems, st.booleans())
def test_observations_stay_in_their_space_at_the_extremes(problem, greedy):
    env = invenv.make(problem)
    check = env.paths.check_actions
    action = (check.highest * greedy).reshape(check.shape)[()]
    steps = list(play(env, 0, lambda: action, periods=1000))
    seen = np.array([step[1] for step in steps])
    assert ((seen >= env.observation_space.low) & (seen <= env.observation_space.high)).all()
    assert steps[-1][3:5] == (bool(problem.horizon), not problem.horizon)


@given(problems, seeds)
def test_single_and_vector_envs_agree_and_parts_sum_to_the_reward(problem, seed):
    env, envs = invenv.make(problem), invenv.make_vec(problem, 3)
    envs.reset(seed=seed)
    for action, *single, info in play(env, seed + 2, small_actions(env, seed)):
        *batch, infos = envs.step(np.stack([action] * 3))
        for own, stacked in zip(
            [*single, *info.values()], [*batch, *map(infos.get, info)], strict=True
        ):
            np.testing.assert_array_equal(own, stacked[2])
        parts = [amount for name, amount in info.items() if name.startswith("reward_")]
        assert sum(parts) == pytest.approx(single[1])


@pytest.mark.parametrize("lead_time", [0, 1, 3])
def test_an_order_is_paid_for_when_it_is_placed(lead_time):
    env = invenv.make(item(unit_cost=2, lead_time=lead_time))
    env.reset(seed=0)
    assert env.step(5)[1] == -10


def test_portfolio_targets_average_to_their_metrics():
    spec = {"demand": poisson(2), "lead_time": 1, "holding_cost": 1, "max_stock": 3}
    metrics = ("no_stockout", "fill_rate", "orders", "stock")
    targets = [{"metric": it, "at_most": 1, "weights": [1, 3]} for it in metrics]
    problem = invenv.PortfolioProblem(items=[spec, spec | {"demand": poisson(0)}], targets=targets)
    envs = invenv.make_vec(problem, 500)
    envs.reset(seed=0)
    infos = [envs.step(np.full((500, 2), 3))[-1] for _ in range(60)][10:]
    mean = {
        k: np.mean([it[k] for it in infos], axis=(0, 1)) for k in ("targets", "filled", "stock")
    }
    served = np.mean([it["shortage"][:, 0] == 0 for it in infos])
    ordered = np.mean([it["order"][:, 0] > 0 for it in infos])
    expected = [(served + 3) / 4, (mean["filled"][0] / 2 + 3) / 4, ordered, mean["stock"] @ [1, 3]]
    assert mean["targets"] == pytest.approx(expected)
