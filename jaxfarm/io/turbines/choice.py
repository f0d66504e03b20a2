"""Which of a file's performance tables is used. There may be one for each mode of operation and each air density."""

from pathlib import Path
from typing import Any, NamedTuple

from jaxfarm.errors import InputError, listed
from jaxfarm.io.reading import Reading
from jaxfarm.io.turbines.curves import Curve, table_turbine


class PerformanceTable(NamedTuple):
    power: Curve
    thrust: Curve
    density: float
    cut_in: float | None = None
    cut_out: float | None = None
    mode: str = ""
    is_normal: bool = True  # its mode is neither quieter nor derated
    is_default: bool = False  # the file prefers it to others for the same air


class Choice(NamedTuple):
    """It stands in a turbine's section as ``tables`` until the wind is read, and with it the site's air density."""

    path: Path
    tables: list[PerformanceTable]
    option: str

    @classmethod
    def among(cls, path: Path, tables: list[PerformanceTable], reading: Reading) -> "Choice":
        densities = [each.density for each in tables]
        if not all(0.3 <= each <= 2 for each in densities):
            raise InputError(f"{path}: AirDensity must be in kg/m³, not {listed(densities)}")
        stated = reading.number("table", 1, len(tables))
        reading.take("table")
        return cls(path, tables if stated is None else [tables[int(stated) - 1]], reading.option("table"))

    @property
    def depends_on_the_air(self) -> bool:
        return len({each.density for each in self.tables}) > 1

    def curves(self, density: float, notes: list[str]) -> dict[str, Any]:
        """The keys from the normal mode's table that is nearest to the site's density."""
        ranks = [(not each.is_normal, abs(each.density - density), not each.is_default) for each in self.tables]
        index = ranks.index(min(ranks))
        if len(self.tables) > 1:
            labels = [f"{each.mode} at {each.density:g}".removeprefix(" at ") for each in self.tables]
            notes.append(
                f"{self.path.name} has tables for {listed(labels)} kg/m³: number {index + 1} was used for the site's "
                f"{density:.4g} kg/m³; --set {self.option}=N chooses another mode or density."
            )
        table = self.tables[index]
        name = self.path.name
        return table_turbine(name, table.power, table.thrust, notes, table.density, table.cut_in, table.cut_out)
