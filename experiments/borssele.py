"""Cases 3 and 4 of IEA Wind Task 37, from the files of GitHub byuflowlab/iea37-wflo-casestudies."""

from pathlib import Path

import jaxfarm


def borssele(folder: Path, number: int) -> jaxfarm.Case:
    return jaxfarm.load_case(
        folder / f"iea37-ex-opt{number}.yaml",
        wind=folder / f"iea37-windrose-cs{number}.yaml",
        boundary=folder / f"iea37-boundary-cs{number}.yaml",
        settings={"site.min_spacing": "2D", "name": f"borssele-{number}"},
    )
