"""The cases that come with jaxfarm."""

from pathlib import Path

from jaxfarm.errors import InputError, suggestion
from jaxfarm.io.yaml_file import read_yaml

FOLDER = Path(__file__).parent.parent / "cases"


def _paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"), key=lambda path: path.stem)}


def list_cases() -> dict[str, str]:
    """List the cases that come with jaxfarm.

    Returns:
        Each case's name, which `load_case` accepts, with the first sentence of its description. The names are in
        alphabetical order.

    Example:
        >>> "iea37-16" in list_cases()
        True
    """
    return {name: read_yaml(path).data["description"].split(". ")[0] for name, path in _paths().items()}


def find_case(name_or_path: str | Path) -> Path:
    """The file of a bundled case's name, or else the path itself."""
    bundled = _paths()
    path = Path(name_or_path)
    if isinstance(name_or_path, str) and name_or_path in bundled:
        return bundled[name_or_path]
    if not path.exists() and not path.suffix:
        raise InputError(f"{path}: no such file or bundled case; {suggestion(path, bundled)}")
    return path
