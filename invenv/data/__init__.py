"""From a sales file to a problem. This is the one part of invenv that needs pandas."""

from invenv.data.fitting import Fit, fit_demand
from invenv.data.problems import moq_from_sales
from invenv.data.reading import read_sales
from invenv.data.sales import Sales

__all__ = ["Fit", "Sales", "fit_demand", "moq_from_sales", "read_sales"]
