"""Demand on 0, 1, 2, ...: for one item, for an assortment, and its sampling."""

from invenv.demand.assortment import AssortmentDemand
from invenv.demand.model import Demand

__all__ = ["AssortmentDemand", "Demand"]
