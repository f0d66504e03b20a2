"""The array mode of Pillai et al. (2017): one rectangular lattice. Older runs of `auto` go on in it too."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.layout import Layout
from jaxfarm.pytrees import pytree
from jaxfarm.smoothing import geometric
from jaxfarm.spaces.basis import Basis, basis_under
from jaxfarm.spaces.encoding import Encoding


@pytree
class Rectangles(Encoding):
    """The genes are its cell's area and shape, its bearing and two offsets. Its points deepest inside count."""

    mode = "array"

    def random(self, key: Array) -> Array:
        return jax.random.uniform(key, (5, 1))

    def mutated(self, key: Array, genes: Array) -> Array:
        size, choice, step = jax.random.split(key, 3)
        scale = geometric(3e-4, 0.3, jax.random.uniform(size))
        chance = jax.random.uniform(choice, genes.shape)
        changes = chance <= jnp.maximum(chance.min(), 0.5)  # about half of the genes, and at least one
        return jnp.clip(genes + scale * jax.random.normal(step, genes.shape) * changes, 0, 1)

    def decode(self, genes: Array) -> Array:
        turn, shift_u, shift_v = genes[2:, 0]
        along, across = self._spacings(genes)
        return self.patterns.lattice(self.coordinates.projection.boundary, along, across, turn, 0.0, shift_u, shift_v)

    def facts(self, point: np.ndarray, case: Case) -> dict[str, Any]:
        along, across = (round(float(each), 3) for each in self._spacings(jnp.asarray(point)))
        bearing = round(float(90 - 180 * point[2, 0]) % 180, 3)
        return super().facts(point, case) | {
            "array": {"spacing_along": along, "spacing_across": across, "bearing": bearing}
        }

    def facts_if_holding(self, layout: Layout, case: Case) -> dict[str, Any] | None:
        basis = basis_under(np.asarray(layout.xy) - case.origin, Basis(angle=90.0))
        return None if basis is None else {"mode": self.mode, "array": basis.facts(case.origin)}

    @property
    def holds_own_layout(self) -> bool:
        return True

    def _spacings(self, genes: Array) -> tuple[Array, Array]:
        """Along the rows and between them. Roomy cells take most of their gene's range."""
        site = self.patterns
        least = site.min_spacing + 4 * self.coordinates.projection.margin
        natural = jnp.sqrt(site.area / site.count)
        roomiest = (site.area + natural * site.perimeter) / site.count
        cell = geometric(least**2, jnp.maximum(roomiest, least**2), jnp.sqrt(genes[0, 0]))
        along = geometric(least, jnp.sqrt(cell), genes[1, 0])
        return along, cell / along
