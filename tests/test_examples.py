import runpy

import numpy as np
import pytest

from farms import ROOT
from suites import thorough_for

CLAIMS = {
    "own_wake": lambda made: made["result"].aep_gwh > 1.02 * made["result"].baseline.aep_gwh,
    "distance_to_shore": lambda made: made["result"].layout[:, 0].min() > -650 > made["case"].layout[:, 0].min(),
    "fit_wake_decay": lambda made: made["decay"] == pytest.approx(made["TRUE_DECAY"], rel=0.03),
    "vmap_sweep": lambda made: np.unique(made["energies"]).size == 6 and made["runs"].n_turbines.size == 3,
    "own_cost": lambda made: made["result"].summary["lcoe"] < made["result"].summary["baseline"]["lcoe"],
    "own_optimiser": lambda made: made["result"].aep_gwh > 390 and made["result"].summary["evaluations"] == 6400,
}
EXAMPLES = {path.stem: path for path in sorted((ROOT / "examples").glob("*.py"))}


@pytest.mark.parametrize("name", thorough_for(EXAMPLES, "fit_wake_decay", "own_wake", "vmap_sweep"))
def test_an_example_does_what_it_says(name):
    assert CLAIMS[name](runpy.run_path(str(EXAMPLES[name])))
