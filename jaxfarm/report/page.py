"""report.html: one page that needs no other file, no network and no script."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from jaxfarm.io.case_data import case_as_data, without_python
from jaxfarm.io.text import write_text
from jaxfarm.report.findings import Findings
from jaxfarm.report.wording import FINE_ROWS, cost_rows, design_in_words, figure_rows, search_in_words

MOST_VALUES_SHOWN = 8


def _settings(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Dotted keys and their values, with long lists told by their size."""
    is_list = isinstance(value, list)
    if isinstance(value, dict):
        for name, each in value.items():
            yield from _settings(each, f"{key}.{name}".lstrip("."))
    elif is_list and value and isinstance(value[0], dict):
        for index, each in enumerate(value[:MOST_VALUES_SHOWN]):
            yield from _settings(each, f"{key}.{index}")
        if len(value) > MOST_VALUES_SHOWN:
            yield key, f"and {len(value) - MOST_VALUES_SHOWN} more"
    elif is_list and value and isinstance(value[0], list):
        yield key, f"{len(value):,} rows"
    elif is_list and len(value) > MOST_VALUES_SHOWN:
        yield key, f"{len(value):,} values"
    elif value != []:
        yield (
            key,
            ", ".join(
                f"{each:.10g}" if isinstance(each, float) else str(each) for each in (value if is_list else [value])
            ),
        )


def save_page(findings: Findings, folder: Path) -> None:
    """The page takes in the pictures that lie in the folder."""
    summary, loss = findings.summary, findings.wake_loss

    def picture(name: str) -> str | None:
        path = folder / f"{name}.png"
        return f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}" if path.exists() else None

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
    sections = {
        name: each
        for name, each in without_python(case_as_data(findings.case))[0].items()
        if isinstance(each, dict | list)
    }
    page = template.render(
        summary=summary,
        description=findings.case.description,
        how=search_in_words(summary),
        rows=figure_rows(summary),
        costs=cost_rows(summary),
        design=design_in_words(summary),
        fine_rows=figure_rows(summary["fine"], FINE_ROWS),
        directions=findings.case.flow.wind.directions.size,
        is_coarse=findings.fine_case is not findings.case,
        losses={"least": loss.min(), "median": np.median(loss), "most": loss.max()},
        settings={name: list(_settings(each)) for name, each in sections.items()},
        picture=picture,
    )
    write_text(folder / "report.html", page)
