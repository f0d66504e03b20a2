"""The folder in which a run leaves its results."""

import json
import os
from pathlib import Path

import h5netcdf
import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.case_writer import case_as_yaml
from jaxfarm.io.points import write_layout
from jaxfarm.io.text import replacing, write_text
from jaxfarm.result import Result

RUN_FORMAT_VERSION = 1
PICTURES = ("layout.png", "convergence.png", "wind_rose.png", "flow_map.png")
FILES = ("layout.csv", "summary.json", "case.yaml", "run.h5", *PICTURES)


def check_free(folder: Path, overwrite: bool) -> None:
    """Fail now, and not after the search, if the results could not be written."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, not a folder")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: is not writable")
    if existing == folder and not overwrite and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty; choose another --out, or replace its results with --overwrite")


def save(result: Result, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_layout(folder / "layout.csv", result.layout, result.case.kinds)
    write_text(folder / "case.yaml", case_as_yaml(result.case.spec))
    write_text(folder / "summary.json", json.dumps(result.summary, indent=2, allow_nan=False) + "\n")
    _write_run(folder / "run.h5", result)
    for name in PICTURES:
        (folder / name).unlink(missing_ok=True)


def _write_run(path: Path, result: Result) -> None:
    with replacing(path) as scratch, h5netcdf.File(scratch, "w") as file:
        file.attrs.update(format_version=RUN_FORMAT_VERSION, case=result.case.name)
        file.dimensions["turbine"] = len(result.layout)
        for name, values in zip("xy", result.layout.T, strict=True):
            file.create_variable(name, ("turbine",), data=values).attrs["units"] = "m"
        if result.record:
            generations = np.arange(1, len(result.record["objective"]) + 1, dtype=np.int32)
            file.dimensions["generation"] = generations.size
            for name, values in {"generation": generations, **result.record}.items():
                file.create_variable(name, ("generation",), data=values)
