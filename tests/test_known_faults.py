"""Small files of kinds that were once misread, each with its right figure. They skip where they are not at hand."""

import json
import shutil

import pytest

from farms import ROOT

CHECKS = sorted((ROOT.parent / "shared" / "faults").glob("*/check.json"))
FINER_THAN_A_BIN = 1e-3
"""A figure that is held more closely than this was worked out with whole speed bins, at cut-in and cut-out too."""


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("path", CHECKS, ids=lambda path: path.parent.name)
def test_the_right_figure_or_a_refusal_that_names_the_cause(path, cli):
    check = json.loads(path.read_text())
    for file in path.parent.iterdir():
        shutil.copyfile(file, file.name)
    is_fine = "aep_gwh" in check["want"] and check["tolerance"] < FINER_THAN_A_BIN
    ran = cli(*check["args"], *(["--set", "wind.whole_bins=true"] if is_fine else []), "--json")
    if ran.status:
        assert check["or_refusal_naming"], ran.err
        assert check["or_refusal_naming"] in ran.err
    else:
        assert {name: ran.json[name] for name in check["want"]} == pytest.approx(check["want"], rel=check["tolerance"])
