"""The last changes, each in a file of the data folder: a line about it, then a line with the files."""

import json
from base64 import b64decode, b64encode
from contextlib import suppress
from pathlib import Path
from typing import Any

from gateway.core.problems import Fault, InputError
from gateway.core.refusals import Refused
from gateway.files.transaction import FileChange
from gateway.files.user_files import reason_of
from gateway.service.setup.edits import NOUNS
from gateway.service.setup.working_copy import WorkingCopy, keys_of, real
from gateway.web.schemas.setup import PastChange

MAX_PAST_CHANGES = 50


class History:
    def __init__(self, data_dir: Path) -> None:
        self._folder = real(data_dir) / "setup-history"

    def changes(self) -> list[PastChange]:
        found = []
        for number in self._numbers()[:MAX_PAST_CHANGES]:
            with suppress(OSError, ValueError), self._file(number).open("rb") as file:
                found.append(PastChange.model_validate_json(file.readline()))
        return found

    def record(self, copy: WorkingCopy, time: float, author: str, summary: str) -> list[FileChange]:
        """To be written together with the change itself."""
        try:
            self._folder.mkdir(mode=0o700, exist_ok=True)  # the files may hold passwords
            numbers = self._numbers()
            dropped = [self._file(number) for number in numbers[MAX_PAST_CHANGES - 1 :]]
            removals = [FileChange(path, path.read_bytes(), None) for path in dropped]
        except OSError as error:
            cause = f"the history cannot be kept: {reason_of(error)}"
            raise InputError(Fault(str(self._folder), None, cause, "check the disk and its owner")) from error
        about = PastChange(number=max(numbers, default=0) + 1, time=time, author=author, summary=summary)
        files = {
            copy.name_of(change.path): [
                None if data is None else b64encode(data).decode() for data in change[1:]
            ]
            for change in copy.changes()
        }
        text = f"{about.model_dump_json()}\n{json.dumps(files)}\n"
        return [FileChange(self._file(about.number), None, text.encode()), *removals]

    def undo(self, copy: WorkingCopy, number: int) -> str:
        """Keeps what has changed since, by hand or here. Gives that change's summary."""
        try:
            about, files = map(json.loads, self._file(number).read_bytes().splitlines())
        except (OSError, ValueError):
            raise Refused(404, f"change {number} is not in the history", "choose another") from None
        for name, contents in files.items():
            before, after = (None if each is None else b64decode(each) for each in contents)
            # A file that it made may be in use by now. But a sheet of tags would be in the next import's way.
            if before is None and not name.endswith(".tags.csv"):
                continue
            if copy.read(path := copy.folder / name) == after:
                copy.write(path, before)
            elif path.suffix == ".csv":
                raise _changed_since(name)
            else:
                old, new = copy.parse(before, path), copy.parse(after, path)
                copy.set_data(path, _reverted(copy.data(path), old, new))
        if not copy.changes():
            raise Refused(409, f"change {number} has been undone already", "choose another")
        return str(about["summary"])

    def _numbers(self) -> list[int]:
        names = [path.stem for path in self._folder.glob("*.jsonl")]
        return sorted((int(name) for name in names if name.isdecimal()), reverse=True)

    def _file(self, number: int) -> Path:
        return self._folder / f"{number}.jsonl"


def _reverted(present: dict[str, Any], old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Whole entries go back, so that a password never meets a host that it was not typed for."""
    result = dict(present)
    for section in (each for each in old | new if old.get(each) != new.get(each)):
        if any(isinstance(each.get(section), str) for each in (present, old, new)):
            raise _changed_since("the place of the tags")
        entries, olds, news = (dict(keys_of(each.get(section))) for each in (present, old, new))
        for name in (each for each in olds | news if olds.get(each) != news.get(each)):
            if entries.get(name) not in (news.get(name), olds.get(name)):
                raise _changed_since(f"{NOUNS.get(section, section)} '{name}'")
            if name in olds:
                entries[name] = olds[name]
            else:
                entries.pop(name, None)
        result[section] = entries
    return result


def _changed_since(what: str) -> Refused:
    return Refused(
        409, f"{what} has been changed again since", "undo the later change first, or use its form"
    )
