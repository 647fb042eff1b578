from example_problems import default
from matplotlib.figure import Figure

from invenv.experiments.pictures import draw_policies
from invenv.policies import ReorderPolicy


def test_a_policy_is_not_drawn_at_more_fresh_stock_than_can_occur():
    problem, figure = default("perishable"), Figure()
    draw_policies(figure, problem, {"rule": ReorderPolicy(problem, 2, 6)}, None)
    stocks, orders = figure.axes[0].lines[0].get_data()
    assert (stocks.tolist(), orders.tolist()) == ([0, 1, 2, 3, 4, 5], [5, 5, 4, 0, 0, 0])
