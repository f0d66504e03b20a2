"""The wind at every turbine, once the wakes are solved."""

from jax import Array

from jaxfarm.pytrees import pytree


@pytree
class FarmFlow:
    """What each turbine feels and yields in each wind. ``evaluator(case).solve(layout)`` returns it.

    The first four fields are ``[..., directions, n, speeds]``, with the turbines in the order given, and 0 for one
    that is not active.

    Attributes:
        speed: At the rotor, m/s.
        turbulence: Its intensity at the rotor, ambient and added, as a fraction.
        thrust: The thrust coefficient.
        power: Watts.
        directions: ``[directions]``, where the wind comes from, in degrees clockwise from the layout's y axis.
        speeds: ``[speeds]``, of the free wind in the case's rose, m/s.
        probability: ``[directions, speeds]``, of each wind in that rose.

    >>> import jaxfarm
    >>> case = jaxfarm.load_case("iea37-16")
    >>> flow = jaxfarm.evaluator(case).solve(case.layout)
    >>> round(float((flow.power.sum(1) * flow.probability).sum()) * 8760e-9, 1)
    366.9
    """

    speed: Array
    turbulence: Array
    thrust: Array
    power: Array
    directions: Array
    speeds: Array
    probability: Array
