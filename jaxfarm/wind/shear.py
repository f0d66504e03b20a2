"""How wind speed grows with height."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from jaxfarm.keys import Positive, between, fault, key
from jaxfarm.pytrees import Scalar, array_module, pytree

OPEN_SEA = 0.0002
"""The roughness length of the open sea, in metres."""


def with_open_sea(roughness: Any) -> Any:
    """Wind atlases give water a roughness of 0."""
    return OPEN_SEA if roughness == 0 and roughness is not False else roughness


ROUGHNESS = Annotated[Positive, BeforeValidator(with_open_sea)]


@pytree
class Shear:
    """The log law ``ln(z / z0) / ln(z_ref / z0)``, or the power law ``(z / z_ref) ** exponent``."""

    roughness: Scalar | None = key(ROUGHNESS, "z0 of the log law, m; 0 is open water", None)
    exponent: Scalar | None = key(between(-1, 1), "of the power law", None)

    def check(self) -> None:
        if (self.roughness is None) == (self.exponent is None):
            raise fault("", "give either roughness (log law) or exponent (power law)")

    def ratio(self, height: Scalar, reference_height: Scalar) -> Scalar:
        xp = array_module((self, height, reference_height))
        if self.roughness is None:
            return xp.power(xp.divide(height, reference_height), self.exponent)
        return xp.log(xp.divide(height, self.roughness)) / xp.log(xp.divide(reference_height, self.roughness))
