import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from farms import DATA

NAME = "=1+1 <script>alert(1)</script> $x^$"


@pytest.mark.fine_check
def test_the_page_stands_alone_and_keeps_names_as_text(cli):
    settings = "--set", f"name={NAME}", "--set", f"turbine.name={NAME}"
    summary = cli("evaluate", "iea37-16", *settings, "--out", "run", "--json").json
    page = Path("run/report.html").read_text()
    assert "<script" not in page
    assert page.count("=1+1 &lt;script&gt;") == 3
    assert [source[:22] for source in re.findall(r'(?:src|href)="([^"]*)', page)] == ["data:image/png;base64,"] * 4
    assert f"{summary['aep_gwh']:.3f}" in page
    assert f"{summary['fine']['aep_gwh']:.3f}" in page
    assert "=" not in Path("run/layout.csv").read_text()
    features = json.loads(Path("run/layout.geojson").read_text())["features"]
    assert np.sum([each["properties"]["aep_gwh"] for each in features]) == pytest.approx(summary["aep_gwh"], abs=1e-3)

    Path("run/report.html").unlink()
    assert cli("report", "run").status == 0
    assert Path("run/report.html").read_text() == page
    Path("run/layout.csv").write_text("x,y\n" + "".join(f"{300 * index},0\n" for index in range(16)))
    assert "jaxfarm evaluate" in cli("report", "run").err
    Path("run/summary.json").write_text("[]")
    assert "damaged" in cli("report", "run").err
    assert "no run directory" in cli("report", "elsewhere").err


def test_a_run_of_format_1_gets_a_report(cli):
    shutil.copytree(DATA / "format_1" / "gradient", "run")
    before = Path("run/summary.json").read_text()
    assert cli("report", "run").status == 0
    assert Path("run/report.html").read_text().count("data:image/png") == 5
    assert Path("run/summary.json").read_text() == before
