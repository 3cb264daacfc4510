"""The plant's files as they are on disk, with the changes that have not been written yet."""

import codecs
import hmac
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from gateway.config.tag_sheets import is_sheet
from gateway.core.problems import Fault, InputError
from gateway.core.refusals import require_known
from gateway.files.document import Document, decode_yaml
from gateway.files.sheets.grid import MAX_SHEET_BYTES
from gateway.files.transaction import FileChange, finish_interrupted
from gateway.files.user_files import read_bytes
from gateway.files.yaml_editor import rewrite
from gateway.files.yaml_spans import read_as_written
from gateway.service.setup.secrets import Scrubber


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))


class WorkingCopy:
    def __init__(self, config: Path) -> None:
        self.config = Path(os.path.abspath(config))
        home = self.config.parent
        self.has_own_folders = home.name == "config"  # as `gateway init` lays a plant out
        self.folder = real(home.parent if self.has_own_folders else home)
        self.scrub = Scrubber()
        self._on_disk: dict[Path, bytes | None] = {}
        self._changed: dict[Path, bytes | None] = {}
        self._parsed: dict[bytes, Any] = {}
        self._documents: dict[bytes, Document] = {}

    def load(self) -> None:
        finish_interrupted(self.config)
        try:
            self.scrub.learn_secrets(self.data(self.config))
        except InputError as error:
            if (fault := error.faults[0]).line is None:
                raise
            # The parser's own words may quote a password.
            fault = replace(fault, cause="it is not valid YAML", fix="run `gateway check`, which says why")
            raise InputError(fault) from None

    def read(self, path: Path) -> bytes | None:
        if (path := real(path)) not in self._on_disk:
            data = self._on_disk[path] = read_bytes(path, MAX_SHEET_BYTES) if os.path.exists(path) else None
            self.scrub.learn_variables((data or b"").replace(b"\0", b"").decode("latin-1"))
        return self._changed.get(path, self._on_disk[path])

    def write(self, path: Path, data: bytes | None) -> None:
        if not self.is_inside(path):
            cause = "it is outside the plant's folder, where the console does not write"
            raise InputError(Fault(str(path), None, cause, "move it there, or edit it by hand"))
        self.read(path)
        self._changed[real(path)] = data

    def is_inside(self, path: Path) -> bool:
        return real(path).is_relative_to(self.folder)

    def data(self, path: Path) -> dict[str, Any]:
        """As it is written, with no variable expanded. It must not be changed in place."""
        return self.parse(self.read(path), path)

    def parse(self, content: bytes | None, path: Path) -> dict[str, Any]:
        if (content := content or b"") not in self._parsed:
            self._parsed[content] = read_as_written(decode_yaml(content, str(path))[0], str(path))
        return keys_of(self._parsed[content])

    def set_data(self, path: Path, data: dict[str, Any]) -> None:
        text = decode_yaml(self.read(path) or b"", str(path))[0]
        if (new := rewrite(text, str(path), data)) != text:
            self.set_text(path, new)

    def set_text(self, path: Path, text: str) -> None:
        """In UTF-8, with the file's own line ends."""
        old = self.read(path) or b""
        text = text.replace("\n", "\r\n") if b"\r\n" in old.replace(b"\0", b"") else text
        self.write(path, codecs.BOM_UTF8 * old.startswith(codecs.BOM_UTF8) + text.encode())

    def mappings(self) -> dict[str, Path | None]:
        """By terminal."""
        if (content := self.read(self.config) or b"") not in self._documents:
            text = decode_yaml(content, str(self.config))[0]
            self._documents[content] = Document(text, str(self.config), environment=True)
        terminals = keys_of(self._documents[content].at("terminals"))
        files = {name: keys_of(entry).get("mapping") for name, entry in terminals.items()}
        return {name: self.resolve(str(file)) if file else None for name, file in files.items()}

    def mapping_of(self, terminal: str) -> Path | None:
        require_known("terminal", terminal, mappings := self.mappings())
        return mappings[terminal]

    def sheet_of(self, mapping: Path) -> Path | None:
        """The spreadsheet that holds its tags, if one does."""
        if is_sheet(mapping):
            return mapping
        named = self.data(mapping).get("tags")
        return mapping.parent / named if isinstance(named, str) and is_sheet(Path(named)) else None

    def resolve(self, relative: str) -> Path:
        return Path(os.path.normpath(self.config.parent / relative))

    def version(self, key: bytes) -> str:
        """Keyed, or it would let someone test guesses at a password in the file."""
        files = [self.config]
        for mapping in dict.fromkeys(filter(None, self.mappings().values())):
            files.append(mapping)
            with suppress(InputError):  # the check reports it
                files += filter(None, [self.sheet_of(mapping)])
        digests = [hmac.digest(key, self.read(file) or b"", "sha256") for file in files]
        return hmac.digest(key, b"".join(digests), "sha256").hex()[:32]

    def changes(self) -> list[FileChange]:
        every = (FileChange(path, self._on_disk[path], data) for path, data in self._changed.items())
        return [change for change in every if change.before != change.after]

    def name_of(self, path: Path) -> str:
        return real(path).relative_to(self.folder).as_posix() if self.is_inside(path) else str(path)

    def presentable(self, faults: Iterable[Fault]) -> list[Fault]:
        """With no secret, and no line of a text that is not on disk."""
        result = []
        for fault in faults:
            if os.path.isabs(fault.file) or os.path.exists(fault.file):
                line = None if real(Path(fault.file)) in self._changed else fault.line
                fault = replace(fault, file=self.name_of(Path(fault.file)), line=line)
            scrub = self.scrub
            result.append(
                replace(fault, file=scrub(fault.file), cause=scrub(fault.cause), fix=scrub(fault.fix))
            )
        return result


def keys_of(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
