"""The costs and the objectives by name."""

from jaxfarm.registry import Registry

COSTS = Registry(
    "jaxfarm.costs",
    "model",
    {
        "reddy": "reddy:ReddyCost",
        "mosetti": "mosetti:MosettiCost",
        "offshore": "offshore:OffshoreCost",
        "floating": "floating:FloatingCost",
        "onshore": "floating:OnshoreCost",
    },
    lambda keys: "reddy",
)
OBJECTIVES = Registry(
    "jaxfarm.objectives",
    "model",
    {
        "aep": "objectives:Energy",
        "cost-per-energy": "objectives:CostPerEnergy",
        "cost-per-power": "objectives:CostPerPower",
        "reddy": "objectives:ReddyObjective",
        "lcoe": "objectives:LevelisedCost",
        "profit": "objectives:Profit",
    },
    lambda keys: "reddy" if keys else "aep",
    package="jaxfarm.costs",
)
