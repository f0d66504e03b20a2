"""Which channels were taken, as what, and which that bear on energy were left."""

import math
from collections.abc import Collection, Iterable
from typing import Any

from jaxfarm.errors import listed
from jaxfarm.records.channels import Channel, Kind
from jaxfarm.records.units import spelt


def account(
    every: Iterable[Channel], taken: Iterable[Channel], for_shear: Collection[Channel] = ()
) -> list[dict[str, Any]]:
    """A row for each channel, as `jaxfarm wind` shows it."""
    used: dict[tuple[str, int], Channel] = {}
    for channel in (*taken, *for_shear):
        used.setdefault((channel.name, channel.column), channel)
    left = [each for each in every if (each.name, each.column) not in used and each.kind not in (Kind.NONE, Kind.TIME)]
    rows: dict[tuple[str, float | None], dict[str, Any]] = {}
    for channel in [*sorted(used.values(), key=lambda each: list(Kind).index(each.kind)), *left]:
        height = None if channel.height is None or math.isnan(channel.height) else channel.height
        meaning = f"{channel.kind} for the shear" if channel in for_shear else str(channel.kind)
        row = {"name": channel.name, "meaning": meaning, "unit": spelt(channel.unit) or None, "height": height}
        rows.setdefault((channel.name, height), row | {"taken": channel not in left})
    return list(rows.values())


def in_words(rows: list[dict[str, Any]]) -> str:
    def described(row: dict[str, Any]) -> str:
        height = f" at {row['height']:g} m" if row["height"] is not None else ""
        return f"'{row['name']}' as {row['meaning']}{height}" + (f" in {row['unit']}" if row["unit"] else "")

    taken = [row for row in rows if row["taken"]]
    names = {row["name"] for row in taken}
    left = [
        f"'{row['name']}'" + (f" at {row['height']:g} m" if row["name"] in names and row["height"] else "")
        for row in rows
        if not row["taken"]
    ]
    verb = "was" if len(left) == 1 else "were"
    return ", ".join(map(described, taken)) + (f". {listed(left, most=20)} {verb} not used." if left else ".")
