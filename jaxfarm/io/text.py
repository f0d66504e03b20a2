"""The one place where users' text files are opened and decoded, and where files are written."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jaxfarm import limits
from jaxfarm.errors import InputError

FIRST_CHARACTERS, BLOCK_CHARACTERS = 1 << 14, 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKINGS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_PACKINGS |= {b"BZh%d" % level: bz2.open for level in range(1, 10)}


def plain_suffix(path: Path) -> str:
    """The suffix in lower case, without that of a compression: .csv for wind.CSV.gz."""
    if path.suffix.lower() in (".gz", ".bz2", ".xz"):
        path = Path(path.stem)
    return path.suffix.lower()


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its kind. A pipe can be read only once, and gives nothing."""
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            return b""
        with path.open("rb") as file:
            return file.read(256)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def archive(path: Path, data: bytes) -> zipfile.ZipFile:
    try:
        opened = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{path}: is a damaged archive ({error})") from None
    if sum(each.file_size for each in opened.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {limits.UNPACKED_BYTES / 1e6:.0f} MB")
    return opened


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        too_large = path.stat().st_size > limit
        with path.open("rb") as file:
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: the file is past the limit of {limit / 1e6:.0f} MB")
    return data


def _unpacked(path: Path, data: bytes, limit: int) -> bytes:
    unpack = next((each for mark, each in _PACKINGS.items() if data.startswith(mark)), None)
    if unpack is None:
        return data
    try:
        with unpack(io.BytesIO(data)) as file:
            data = file.read(limit + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path}: is a damaged compressed file ({error})") from None
    if len(data) > limit:
        raise InputError(f"{path}: unpacks to more than the limit of {limit / 1e6:.0f} MB")
    return data


def read_text(path: Path, limit: int, notes: list[str]) -> str:
    """The file's text with ``\\n`` line ends. What is not Unicode is read as Windows-1252, which keeps every number."""
    data = _unpacked(path, read_bytes(path, limit), limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 4:  # UTF-16 without a byte order mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(f"{path}: is not a text file, or is damaged") from None
        text = data.decode("cp1252", errors="replace")
        notes.append(f"{path.name} is not UTF-8: its text was read as Windows-1252. Names may be garbled.")
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text:
        raise InputError(f"{path}: is not a text file")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def line_blocks(path: Path, limit: int) -> Iterator[list[bytes]]:
    """The lines of a file that may be too large to hold, for a reader of its numbers. The first block is short."""
    head = first_bytes(path)
    if head.count(0) > len(head) / 4 and not head.startswith(tuple(_PACKINGS)):  # UTF-16 or UTF-32
        yield read_text(path, limits.TABLE_BYTES, []).encode("ascii", "replace").split(b"\n")
        return
    unpack = next((each for mark, each in _PACKINGS.items() if head.startswith(mark)), open)
    try:
        with unpack(path, "rt", encoding="utf-8-sig", errors="replace") as file:
            rest, total = "", 0
            while text := file.read(BLOCK_CHARACTERS if total else FIRST_CHARACTERS):
                total += len(text)
                if total > limit:
                    raise InputError(f"{path}: the file is past the limit of {limit / 1e6:.0f} MB")
                whole, end, rest = (rest + text).rpartition("\n")
                if "\x00" in whole or len(rest) > BLOCK_CHARACTERS:
                    raise InputError(f"{path}: is not a text file")
                if end:
                    yield whole.replace("\u00a0", " ").encode("ascii", "replace").split(b"\n")
            yield [rest.rstrip("\x00\x1a").encode("ascii", "replace")]
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path}: cannot be read ({error})") from None


@contextmanager
def replacing(path: Path, keep_as: Path | None = None) -> Iterator[Path]:
    """A scratch path that takes the file's place only once it is whole and on disk.

    The file that it replaces, if any, stays under the name ``keep_as``.
    """
    scratch = path.with_name(f".{path.name}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if keep_as is not None and path.exists():
            _link(path, keep_as)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def _link(path: Path, name: Path) -> None:
    name.unlink(missing_ok=True)
    try:
        os.link(path, name)
    except OSError:  # a file system without hard links
        name.write_bytes(path.read_bytes())


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
