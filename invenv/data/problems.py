"""Problems fitted to a sales history."""

from invenv.data.fitting import fit_demand
from invenv.data.reading import read_sales
from invenv.files import PathLike
from invenv.problems import MOQProblem


def moq_from_sales(
    sales: PathLike,
    min_order: float,
    *,
    horizon: int = 52,
    lead_time: int = 0,
    margin: float = 1.0,
    holding_cost: float = 0.02,
) -> MOQProblem:
    """An MOQ problem for the periods that follow the history."""
    demand = fit_demand(read_sales(sales)).demand()
    given = {"margin": margin, "holding_cost": holding_cost, "lead_time": lead_time}
    return MOQProblem.from_dict(
        {"demand": demand, "min_order": min_order, "horizon": horizon} | given
    )
