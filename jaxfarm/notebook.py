"""How an object shows itself in a notebook."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

from jaxfarm.keys import ByName, keys_of
from jaxfarm.registry import Registry
from jaxfarm.wakes.registry import DEFICITS

MOST_TYPES = 4


def html_table(caption: str, rows: Iterable[Sequence[str]], head: Sequence[str] = ()) -> str:
    """All of it is text. The classes keep Jupyter from reading what lies between two dollar signs as TeX."""

    def row(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(each)}</{tag}>' for each in cells)}</tr>"

    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>'
        + (f"<thead>{row(head, 'th')}</thead>" if head else "")
        + f"<tbody>{''.join(row(each, 'td') for each in rows)}</tbody></table>"
    )


def case_table(case: Any) -> str:
    rows = [
        (
            "turbine",
            f"{each.name}: {each.rated_power / 1e6:.3g} MW, {each.diameter:g} m rotor, {each.hub_height:g} m hub",
        )
        for each in case.turbines[:MOST_TYPES]
    ]
    if len(case.turbines) > MOST_TYPES:
        rows.append(("", f"and {len(case.turbines) - MOST_TYPES} more types"))
    rose, boundary, grid = case.flow.wind, case.geometry.boundary, case.geometry.grid
    varies = "" if case.wind.map is None else ", varying over the site"
    site = "unbounded" if boundary is None else f"{boundary.outline.area / 1e6:,.2f} km²"
    site += "" if grid is None else ", {} × {} cells".format(*grid.shape)
    layout = "none" if case.layout is None else f"{len(case.layout):,} turbines"
    rows += [
        ("wind", f"{rose.directions.size} directions × {rose.speeds.size} speeds{varies}"),
        ("wake", _name(DEFICITS, case.wake.deficit)),
        ("site", f"{site}, turbines at least {case.geometry.min_spacing:,.0f} m apart"),
        ("layout", layout + (", by the thumb rule" if case.layout is not None and not case.has_own_layout else "")),
    ]
    if case.neighbours is not None:
        rows.append(("neighbours", f"{len(case.neighbours):,} turbines"))
    return html_table(case.name, [*rows, *_named_models(case)])


def _named_models(case: Any) -> Iterator[tuple[str, str]]:
    """Each part that is one model out of a registry, or several."""
    for part, field in keys_of(case).items():
        kind, value = field.metadata["kind"], getattr(case, part)
        if isinstance(kind, Registry) and value is not None:
            yield part, _name(kind, value)
        elif isinstance(kind, ByName) and value:
            yield part, ", ".join(_name(kind.registry, each) for each in value)


def _name(registry: Registry, model: Any) -> str:
    return registry.name_of(type(model)) or getattr(model, "__name__", type(model).__name__)
