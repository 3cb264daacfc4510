"""Replaces several files, all or none, whatever happens to the process or the disk meanwhile.

Everything that takes space is written first, beside its place: the new files, the old ones, and a list of
steps for each direction. Renaming a list is the moment of decision, and whoever finds it there finishes it.
"""

import hashlib
import json
import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from gateway.core.problems import Fault, InputError
from gateway.files.user_files import reason_of


class FileChange(NamedTuple):
    path: Path  # with no symlink in it
    before: bytes | None  # None if there is no such file
    after: bytes | None


def content_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


@contextmanager
def replacing(main: Path, changes: Sequence[FileChange]) -> Iterator[None]:
    """The files are new inside, and old again if that raises. Raises `InputError`.

    `main` is the file beside which `finish_interrupted` will look.
    """
    if not changes:
        yield
        return
    main = Path(os.path.realpath(main))
    reverse = [FileChange(path, after, before) for path, before, after in changes]
    try:
        with _as_fault(main):
            _stage(main, changes, "new")
            _stage(main, reverse, "old")
            for path, before, _ in changes:
                if content_of(path) != before:
                    raise InputError(Fault(str(path), None, "it has just been changed", "review it again"))
        try:
            _decide(main, "new")
            yield
        except Exception:
            _decide(main, "old")
            raise
    finally:
        if not _beside(main, "pending").exists():
            for side in ("new", "old"):
                for staged in (
                    _beside(main, f"steps-{side}"),
                    *(_beside(each.path, side) for each in changes),
                ):
                    with suppress(OSError):
                        staged.unlink()


def finish_interrupted(main: Path) -> None:
    """Any process may call it at any time. Raises `InputError`."""
    pending = _beside(Path(os.path.realpath(main)), "pending")
    if not os.path.exists(pending):
        return
    with _as_fault(pending):
        steps = json.loads(content_of(pending) or "[]")
        left = []
        for name, side, before, after in steps:
            path = Path(os.path.normpath(pending.parent / name))
            if (present := _digest(content_of(path))) not in (before, after):
                cause = f"a change from the console was cut short, and {path.name} has been edited since"
                fix = f"take what you need from {_beside(path, side)}, then delete this file"
                raise InputError(Fault(str(pending), None, cause, fix))
            left += [(path, side, after)] * (present != after)
        for path, side, after in left:
            try:
                if after is None:
                    path.unlink()
                else:
                    _beside(path, side).replace(path)
            except FileNotFoundError:
                if _digest(content_of(path)) != after:  # or another process was quicker
                    raise
            _sync(path.parent)
        pending.unlink(missing_ok=True)


def _stage(main: Path, changes: Sequence[FileChange], side: str) -> None:
    for path, _, data in changes:
        if data is not None:
            path.parent.mkdir(exist_ok=True)
            _write(_beside(path, side), data, like=path)
    steps = [(_name(path, main), side, _digest(before), _digest(after)) for path, before, after in changes]
    _write(_beside(main, f"steps-{side}"), json.dumps(steps).encode(), like=main)


def _name(path: Path, main: Path) -> str:
    """Relative where it can be, since a container and its host see the folder in different places."""
    return os.path.relpath(path, main.parent) if path.drive == main.drive else str(path)


def _decide(main: Path, side: str) -> None:
    with _as_fault(main):
        _beside(main, f"steps-{side}").replace(_beside(main, "pending"))
        _sync(main.parent)
    finish_interrupted(main)


def _write(path: Path, data: bytes, *, like: Path) -> None:
    path.unlink(missing_ok=True)
    with _as_fault(path), path.open("xb") as file:  # which follows no symlink
        with suppress(FileNotFoundError):
            path.chmod(stat.S_IMODE(like.stat().st_mode))
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    _sync(path.parent)


def _sync(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{ending}")


def _digest(data: bytes | None) -> str | None:
    return None if data is None else hashlib.sha256(data).hexdigest()


@contextmanager
def _as_fault(place: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        folder = Path(getattr(error, "filename", None) or place).parent
        cause = f"the files cannot be written: {reason_of(error)}"
        fix = "make room on the disk, and let the gateway's user write to this folder"
        raise InputError(Fault(str(folder), None, cause, fix)) from error
