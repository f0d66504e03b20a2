"""What an evaluator returns."""

from dataclasses import dataclass

import jax
from jax import Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Score:
    """The figures of one or many layouts, each shaped like the layouts' leading axes.

    Energy is in GWh a year, efficiency is a fraction, and the objective is minimised. A layout without turbines has
    no energy and an efficiency of 0.
    """

    aep_gwh: Array
    gross_aep_gwh: Array
    efficiency: Array
    cost: Array
    objective: Array
    n_turbines: Array

    @property
    def xy(self) -> Array:
        """``[n, 2]``, in the case's own metres."""
        raise AttributeError("only the score that an objective is given has xy")

    @property
    def mask(self) -> Array:
        """``bool[cells_along, cells_across]``. A turbine between cells counts for the nearest."""
        raise AttributeError("only the score that an objective is given has a mask")
