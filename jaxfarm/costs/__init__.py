"""Cost models. One is a function of the number of turbines, or a `PricedCost` that sees the whole layout."""

from jaxfarm.costs.bill import Bill, Farm, PricedCost
from jaxfarm.costs.floating import FloatingCost, OnshoreCost
from jaxfarm.costs.mosetti import MosettiCost
from jaxfarm.costs.offshore import OffshoreCost
from jaxfarm.costs.reddy import ReddyCost

__all__ = ["Bill", "Farm", "FloatingCost", "MosettiCost", "OffshoreCost", "OnshoreCost", "PricedCost", "ReddyCost"]
