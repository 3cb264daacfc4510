"""Reads and writes the bytes of a user's file, and decodes its text."""

import codecs
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from gateway.core.problems import Fault, InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMON_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}")  # unlikely in any code page
_unwritten: ContextVar[Mapping[Path, bytes | None] | None] = ContextVar("unwritten", default=None)


@contextmanager
def reading_as_if(files: Mapping[Path, bytes | None]) -> Iterator[None]:
    """Lets a change be checked before it is written: `read_bytes` gives these, by their real paths."""
    token = _unwritten.set(files)
    try:
        yield
    finally:
        _unwritten.reset(token)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        unwritten = _unwritten.get()
        if not unwritten or (data := unwritten.get(Path(os.path.realpath(path)))) is None:
            with path.open("rb") as file:
                data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = f"it cannot be read: {reason_of(error)}"
        raise InputError(Fault(str(path), None, cause, "check the name and its permissions")) from error
    check_size(data, str(path), limit)
    return data


def reason_of(error: OSError | ValueError) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def check_size(data: bytes, file: str, limit: int) -> None:
    if len(data) > limit:
        raise InputError(Fault(file, None, f"it is larger than {limit >> 20} MiB", "split or shorten it"))


def write_bytes(path: Path, data: bytes, *, make_folder: bool = False) -> None:
    """All of it or none, so that a full disk cannot leave half a file in place of a good one."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        if make_folder:
            target.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        cause = f"it cannot be written: {reason_of(error)}"
        fix = "check the folder, and close the file if it is open in Excel"
        raise InputError(Fault(str(path), None, cause, fix)) from error


def decode(data: bytes, file: str) -> str:
    """Text with LF line ends, from UTF-8 or UTF-16."""
    return _decode_as(_marked_encoding(data) or "utf-8", data, file)


def decode_legacy(
    data: bytes, file: str, *, save_as: str = "CSV UTF-8 or .xlsx", quoted: int = 12
) -> tuple[str, list[Fault]]:
    """Also from Windows-1252, with a warning: no file says which of the old code pages it is in.

    The warning quotes the first letter in doubt, and `quoted` characters either side of it.
    """
    try:
        return decode(data, file), []
    except InputError:
        if _marked_encoding(data) or _COMMON_UTF8.search(data):
            raise
    text = _decode_as("windows-1252", data, file)
    first = next(index for index, char in enumerate(text) if not char.isascii())
    sample = text[max(0, first - quoted, text.rfind("\n", 0, first) + 1) : first + max(quoted, 1)].partition(
        "\n"
    )[0]
    cause = f"it is not UTF-8, so it was read as Windows-1252, which gives {sample!r}"
    fix = f"if that is wrong, save it as {save_as}"
    return text, [Fault(file, text.count("\n", 0, first) + 1, cause, fix, warning=True)]


def _marked_encoding(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def _decode_as(encoding: str, data: bytes, file: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        cause = f"byte {error.object[error.start]:#04x} is not valid {encoding.upper().removesuffix('-SIG')}"
        raise InputError(Fault(file, line, cause, "save the file as UTF-8")) from error
    # CR CR LF comes from a program that wrote CR LF through a Windows text stream.
    return text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
