"""`auto` on the search model at free coordinates: basin hopping that first breeds its regular layouts.

On a fine rose a large farm's gain lies mostly in the choice of its lattice and its rim, which no descent can change.
So a fresh round draws lattices that do well as endless ones, and then mutates the genes of the best whole layouts.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm.search.continuous.hopping import Hopping, State
from jaxfarm.search.continuous.problem import FreeProblem
from jaxfarm.search.continuous.rounds import from_genes
from jaxfarm.search.continuous.starts import GENES, Families

DRAWING_SHARE = 0.25
"""Of a fresh round's screening. The rest is breeding."""
TURBINES_A_CANDIDATE, MOST_CANDIDATES = 32, 48
"""The larger the farm, the more it is like an endless lattice, and the more of those compete for each draw."""
MUTATION = np.array([0.01, 0.05, 0.03, 0.2, 0.2, 0.2, 0.1, 0.2, 0.2])
PERIODIC = [0, 2, 3, 4, 7]
FIRST_STEP = 0.1


@dataclasses.dataclass(frozen=True)
class LatticeHopping(Hopping):
    hop_odds = 1.0, 0.0, 0.0
    first_step = FIRST_STEP

    def _screen(self, generator: np.random.Generator, state: State, piece: int, first_round: bool) -> State:
        size, count = self.plan.batch, self.plan.screened
        if piece < DRAWING_SHARE * self.plan.screening:
            genes = self._drawn(generator, count, state.batch.dtype)
        else:
            genes = state.genes[(size * generator.random(count) ** 2).astype(int)]
            scale = np.exp(generator.uniform(-1.5, 0.5, (count, 1))) * (generator.random(genes.shape) < 0.4)
            genes = genes + MUTATION * scale * generator.standard_normal(genes.shape)
            genes[:, PERIODIC] %= 1
        genes = np.clip(genes, 0, 0.9999)
        layouts = np.array(from_genes(self.problem, self.families, genes.astype(state.batch.dtype)))
        state, layouts, objectives = self._score(state, layouts)
        if first_round and piece == 0:  # it may win, but has no genes to breed from
            state, (own,), (objective,) = self._score(state, np.asarray(self.problem.start)[None])
            state = self._archived(state, own, objective, -1)
        return self._with_best(state, layouts, genes, objectives)

    def _drawn(self, generator: np.random.Generator, count: int, dtype: np.dtype) -> np.ndarray:
        candidates = int(np.clip(self.families.count // TURBINES_A_CANDIDATE, 1, MOST_CANDIDATES))
        genes = generator.random((count, candidates, GENES))
        losses = _endless_losses(self.problem, self.families, genes.reshape(-1, GENES).astype(dtype))
        return genes[np.arange(count), np.reshape(losses, (count, candidates)).argmin(1)]


@jax.jit
def _endless_losses(problem: FreeProblem, families: Families, genes: Array) -> Array:
    """What the turbine in the middle of each lattice loses."""
    model = problem.evaluator.model
    assert model is not None

    def of_one(genes: Array) -> Array:
        return model.losses(families.around_one(genes), None, 1).sum()

    return lax.map(of_one, jnp.asarray(genes), batch_size=min(len(genes), 64))
