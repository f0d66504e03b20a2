"""What an evaluator returns."""

from dataclasses import dataclass

import jax
from jax import Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Score:
    """The figures of one or many layouts, each shaped like the layouts' leading axes.

    Attributes:
        aep_gwh: The energy of a year, net of what the turbines take from each other.
        gross_aep_gwh: The energy that they would yield, each on its own.
        efficiency: What is left of that after those losses, as a fraction. It is 0 without turbines.
        cost: In the cost model's own unit.
        objective: What a search minimises.
        n_turbines: Those that are active.

    >>> import jaxfarm
    >>> case = jaxfarm.load_case("iea37-16")
    >>> round(float(jaxfarm.evaluator(case)(case.layout).efficiency), 3)
    0.781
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

    @property
    def active(self) -> Array:
        """``bool[n]``: which rows of `xy` are turbines. The others repeat an active turbine's position."""
        raise AttributeError("only the score that an objective is given has active")
