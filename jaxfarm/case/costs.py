"""The cost model and the objective from their specs."""

from typing import Any

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.models import objectives
from jaxfarm.models.costs.cables import Cables
from jaxfarm.models.costs.floating import FloatingCost, OnshoreCost
from jaxfarm.models.costs.mosetti import MosettiCost
from jaxfarm.models.costs.offshore import OffshoreCost, Transmission
from jaxfarm.models.costs.reddy import ReddyCost
from jaxfarm.models.costs.vessels import CableLaying, Operation
from jaxfarm.models.economy import Economy
from jaxfarm.models.seabed import Seabed
from jaxfarm.site.site import Site
from jaxfarm.spec.case import CaseSpec
from jaxfarm.spec.offshore import OPERATIONS, OffshoreCostSpec

COSTS: dict[str, Any] = {"reddy": ReddyCost, "mosetti": MosettiCost, "floating": FloatingCost, "onshore": OnshoreCost}
OBJECTIVES: dict[str, Any] = {
    "aep": objectives.Energy,
    "cost-per-energy": objectives.CostPerEnergy,
    "cost-per-power": objectives.CostPerPower,
    "reddy": objectives.ReddyObjective,
    "lcoe": objectives.LevelisedCost,
    "profit": objectives.Profit,
}


def build_economy(spec: CaseSpec, site: Site, origin: np.ndarray, notes: list[str]) -> Economy:
    """A model's fields are its section's keys, but for those that it takes from the site."""
    hours = {"hours_per_year": spec.wind.hours_per_year} if spec.objective.model == "cost-per-power" else {}
    objective = OBJECTIVES[spec.objective.model](**spec.objective.model_dump(exclude={"model"}), **hours)
    if isinstance(spec.cost, OffshoreCostSpec):
        return Economy(_offshore(spec, spec.cost, site, origin, notes), objective)
    values = spec.cost.model_dump(exclude={"model"})
    if spec.cost.model == "floating":
        substations = {place: values.pop(f"{place}_substation") for place in ("onshore", "offshore")}
        values |= {"substation": list(substations[values["substation"]]), "seabed": _seabed(spec, site, origin)}
    cost = COSTS[spec.cost.model](
        **{key: np.array(each) if isinstance(each, list) else each for key, each in values.items()}
    )
    return Economy(cost, objective)


def _seabed(case: CaseSpec, site: Site, origin: np.ndarray) -> Seabed:
    if site.bathymetry is not None:
        return site.bathymetry.seabed(origin)
    if case.site.depth is None:
        raise InputError(
            f"site.depth: the {case.cost.model} cost model needs it; give --depth in metres, or a bathymetry file"
        )
    return Seabed(np.zeros(2), np.ones(2), np.full((1, 1), case.site.depth))


def _offshore(case: CaseSpec, spec: OffshoreCostSpec, site: Site, origin: np.ndarray, notes: list[str]) -> OffshoreCost:
    require_cables_to_carry(case, 1)
    if case.site.port is None:
        notes.append(
            f"No site.port was given: every turbine counts as {spec.port_distance / 1000:g} km from one "
            "(cost.port_distance)."
        )
    cables, kind = spec.cables, spec.foundation.type
    kinds = ["gravity", "monopile", "jacket"] if kind == "cheapest" else [kind]
    sizes = (np.array([getattr(each, key) for each in cables.sizes]) for key in ("current", "resistance", "price"))
    transmission = Transmission(**spec.transmission.model_dump(exclude={"included"}))
    return OffshoreCost(
        **spec.model_dump(exclude={"model", "foundation", "cables", "transmission", "vessels"}),
        foundations=np.array([getattr(spec.foundation, each) for each in kinds]),
        vessels={
            name: Operation(**{key: float(each) for key, each in getattr(spec.vessels, name)}) for name in OPERATIONS
        },
        cables=Cables(cables.voltage, cables.power_factor, cables.spare, *sizes),
        cable_laying=CableLaying(**dict(spec.vessels.cable_laying)),
        transmission=transmission if spec.transmission.included else None,
        seabed=_seabed(case, site, origin),
        port=None if case.site.port is None else case.site.port - origin,
        substations=None if site.substations is None else site.substations - origin,
        turbines_a_substation=_turbines_a_substation(case, spec),
    )


def _megawatts(case: CaseSpec) -> float:
    return max(max(each.power_values) if each.model == "table" else each.rated_power for each in case.turbines) / 1e6


def _turbines_a_substation(case: CaseSpec, spec: OffshoreCostSpec) -> int:
    return max(int(spec.cables.substation_capacity / _megawatts(case) + 1e-6), 1)


def require_cables_to_carry(case: CaseSpec, n: int) -> int:
    """How many turbines the largest cable carries, if the cables can carry ``n`` in all."""
    if not isinstance(spec := case.cost, OffshoreCostSpec):
        return n
    cables, turbine = spec.cables, _megawatts(case)
    largest = np.sqrt(3) * cables.voltage * cables.power_factor * max(each.current for each in cables.sizes) / 1000
    if not (capacity := int(largest / turbine + 1e-5)):
        raise InputError(
            f"cost.cables: the largest carries {largest:.3g} MW at {cables.voltage:g} kV, "
            f"less than one turbine's {turbine:.3g} MW"
        )
    placed = case.site.substations
    substations = -(-n // _turbines_a_substation(case, spec)) if placed is None else len(placed.x)
    if cables.most_feeders is not None and n > (most := substations * cables.most_feeders * capacity):
        raise InputError(
            f"cost.cables: {substations} × {cables.most_feeders} feeders of {capacity} turbines carry {most}, not {n}; "
            "allow more feeders or substations, or a larger cable"
        )
    return capacity
