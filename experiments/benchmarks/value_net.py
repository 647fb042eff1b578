"""`value_net` beside dynaplex's Deep Controlled Learning, for the same CPU time.

DCL cannot be stopped by the clock, so it runs first and `value_net` is sized to the time it took.
Both policies are scored exactly in our env.
"""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from invenv import evaluate
from invenv.arrays import Ints, Observations
from invenv.baselines import solve
from invenv.experiments.benchmarks.dynaplex_peer import lost_sales_model
from invenv.experiments.benchmarks.timing import Ratio, peer
from invenv.experiments.reproductions.zipkin import Instance, train
from invenv.policies import BasePolicy

# One generation: later ones roll out a network, which leaves one core time for too few samples.
_BUDGET = {"n": 3000, "m": 400, "h": 20}
_QUICK_BUDGET = {"n": 100, "m": 10, "h": 10}
_TRAINING = {"lr": 1e-3, "epochs": 100}
_TRIAL_ITERATIONS = 10
# Aiming at this share of DCL's time leaves room for an error in the trial's timing.
_TIME_SHARE = 0.9


@dataclass(eq=False, repr=False)
class _TheirPolicy(BasePolicy):
    agent: Any
    model: Any

    def act(self, observations: Observations) -> Ints:
        room = self.model.max_system_inv - observations.sum(axis=1, keepdims=True)
        allowed = np.arange(self.model.max_order_size + 1) <= np.maximum(room, 0)
        return np.asarray(self.agent.act({"v": observations}, allowed), np.int64)


def measure(quick: bool) -> Iterator[Ratio]:
    import torch

    problem = Instance("poisson", 9, 2 if quick else 4).problem
    best, threads = solve(problem, "optimal").value, torch.get_num_threads()

    def gap_percent(policy: BasePolicy) -> float:
        return 100 * (evaluate(policy, problem, method="exact").value / best - 1)

    torch.set_num_threads(1)
    try:
        train(problem, rounds=1, iterations=1)  # compiles the kernels
        theirs, settings, note = None, {"iterations": 2} if quick else {}, ""
        if (model := lost_sales_model(problem)) is not None:
            level = solve(problem, "base_stock").parameters["order_up_to"]
            agent, allowed = _train_theirs(model, level, quick)
            theirs = gap_percent(_TheirPolicy(problem, agent, model))
            note = f", DCL {allowed:.1f} s"
            if not quick:
                trial_seconds = train(problem, iterations=_TRIAL_ITERATIONS)[1]
                settings["iterations"] = int(
                    _TIME_SHARE * _TRIAL_ITERATIONS * allowed / trial_seconds
                )
        policy, seconds = train(problem, **settings)
    finally:
        torch.set_num_threads(threads)
    yield Ratio(
        f"value_net, Poisson 5, shortage 9, lead time {problem.lead_time}",
        "dynaplex's DCL",
        max(gap_percent(policy), 0),
        theirs,
        unit="% gap",
        at_least=1,
        note=f"value_net took {seconds:.1f} s{note}",
    )


def _train_theirs(model: Any, level: int, quick: bool) -> tuple[Any, float]:
    """The agent that improves on this base-stock level, and the CPU seconds that it took."""
    models = peer("dynaplex.models.lost_sales")
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        learner = peer("dynaplex").DCL(
            model,
            models.BaseStockPolicy(model, level),
            features=models.LostSalesFeaturizer,
            **_QUICK_BUDGET if quick else _BUDGET,
            train=_TRAINING,
            machine=None,
            root=folder,
            verbose=False,
        )
        return learner.run(generations=1)[0], time.process_time() - start
