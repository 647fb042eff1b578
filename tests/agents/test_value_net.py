import dataclasses
from importlib.resources import files

import numpy as np
import pytest
import yaml

import invenv
from invenv.agents.value_net import Settings, ValueNetAgent
from invenv.baselines import solve
from invenv.errors import InvenvError
from invenv.policies.storage import load_data, policy_from_data, policy_to_data, save_data

SMALL = {
    "rounds": 2,
    "iterations": 40,
    "paths": 128,
    "updates": 6,
    "batch_size": 128,
    "hidden": [24, 24],
}


def item(mean=2, **fields):
    demand = {"kind": "poisson", "mean": mean}
    costs = {"holding_cost": 0.5, "shortage_cost": 6}
    return invenv.load_problem({"kind": "single_item", "demand": demand, **costs | fields})


def trained(problem, seed=0, **settings):
    agent = ValueNetAgent(problem, seed, **SMALL | settings)
    for _ in range(agent.rounds):
        agent.learn()
    return agent


@pytest.mark.parametrize(
    "fields",
    [
        {"lead_time": 3},
        {"lead_time": 12, "backlog": 1, "order_cost": 8},
        {"lead_time": 2, "shelf_life": 2, "issuing": "lifo", "waste_cost": 2, "discount": 0.95},
        {"lead_time": 1, "backlog": 0.5, "price": 1, "unit_cost": 2},
        {"shelf_life": 3, "unit_cost": 1},
        {"review_cost": 2},
    ],
)
def test_it_learns(fields):
    problem = item(**fields)
    result = invenv.evaluate(trained(problem).policy(), problem, method="exact")
    assert -1e-8 < invenv.gap(result.value, solve(problem).value) < 0.004


def test_it_meets_a_service_level():
    problem = item(lead_time=1, shortage_cost=0, service_level=0.9)
    agent = trained(problem, rounds=4, iterations=50, updates=3)
    result = invenv.evaluate(agent.policy(), problem)
    assert result.feasible and invenv.gap(result.value, solve(problem).value) < 0.25
    assert {"multiplier", "service_level"} <= agent.learn().keys()


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    problem, short = item(lead_time=2), SMALL | {"iterations": 3}
    first = ValueNetAgent(problem, 1, **short)
    first.learn()
    save_data(tmp_path / "state.npz", first.state())
    resumed = ValueNetAgent(problem, 1, **short)
    resumed.restore(load_data(tmp_path / "state.npz"))
    resumed.learn()
    weights, same, other = (
        agent.policy().weights["weights.0"]
        for agent in (resumed, trained(problem, 1, **short), trained(problem, 2, **short))
    )
    assert (weights == same).all() and (weights != other).any()


def test_a_saved_policy_answers_alike_in_any_state(tmp_path):
    problem = item(lead_time=2, backlog=1)
    policy = trained(problem, iterations=3).policy()
    save_data(tmp_path / "policy.npz", policy_to_data(policy))
    loaded = policy_from_data(load_data(tmp_path / "policy.npz"), problem)
    observations = np.array([[0, 0], [3, 2], [-10_000, 0], [10_000, 5]])
    orders = loaded.predict(observations)[0]
    assert (orders == policy.predict(observations)[0]).all()
    assert orders[2:].tolist() == [problem.order_cap, 0]


@pytest.mark.parametrize(
    "fields", [{"mean": 0}, {"holding_cost": 0, "shortage_cost": 0}, {"max_order": 0}]
)
def test_it_orders_nothing_where_nothing_is_gained(fields):
    problem = item(lead_time=2, **fields)
    policy = trained(problem, iterations=3).policy()
    assert invenv.evaluate(policy, problem).metrics["orders"] == 0


@pytest.mark.parametrize(
    ("fields", "settings", "message"),
    [
        ({"horizon": 5}, {}, "no horizon"),
        ({}, {"hiden": [3]}, "did you mean 'hidden'"),
        ({}, {"hidden": 3}, "list of layer widths"),
        ({}, {"paths": 0}, "paths must be"),
        ({}, {"device": "nowhere"}, "not available"),
    ],
)
def test_bad_input(fields, settings, message):
    with pytest.raises(InvenvError, match=message):
        ValueNetAgent(item(**fields), **settings)


def test_the_config_holds_the_defaults():
    config = yaml.safe_load((files("invenv.conf") / "agent" / "value_net.yaml").read_text())
    del config["_target_"]
    assert (
        config.keys() == dataclasses.asdict(Settings()).keys() and Settings(**config) == Settings()
    )
