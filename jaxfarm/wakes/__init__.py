"""Wake models, combined from parts. Lengths are in diameters of the upstream rotor unless named otherwise."""

from jaxfarm.wakes.deficit import Deficit
from jaxfarm.wakes.gaussian import Gaussian
from jaxfarm.wakes.jensen import Jensen
from jaxfarm.wakes.larsen import Larsen
from jaxfarm.wakes.model import Model
from jaxfarm.wakes.turbopark import TurbOPark

__all__ = ["Deficit", "Gaussian", "Jensen", "Larsen", "Model", "TurbOPark"]
