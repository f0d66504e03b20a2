"""The cases that come with jaxfarm."""

from pathlib import Path

from jaxfarm.errors import InputError, suggestion
from jaxfarm.io.yaml_file import read_yaml

FOLDER = Path(__file__).parent.parent / "cases"


def _paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"), key=lambda path: path.stem)}


def list_cases() -> dict[str, str]:
    """The bundled cases' names, each with the first sentence of its description."""
    return {name: read_yaml(path).data["description"].split(". ")[0] for name, path in _paths().items()}


def find_case(name_or_path: str | Path) -> Path:
    bundled, path = _paths(), Path(name_or_path)
    if isinstance(name_or_path, str) and name_or_path in bundled:
        return bundled[name_or_path]
    if not path.exists() and not path.suffix:
        raise InputError(f"{path}: no such file or bundled case; {suggestion(path, bundled)}")
    return path
