"""Makes one edit of a link, PLC, terminal or tag in a working copy, if the console may make it."""

import re
from collections.abc import Collection
from itertools import count
from typing import Any

from gateway.config.schema import check_name
from gateway.core.problems import Fault, InputError, Problem
from gateway.core.refusals import Refused, require_known
from gateway.core.tags.tag import check_tag_name
from gateway.files.yaml_reader import MAX_DEPTH
from gateway.files.yaml_writer import WithVariables, in_flow
from gateway.plc.settings import PlcSettings
from gateway.service.setup.addresses import FreeAddresses
from gateway.service.setup.ports import require_serial
from gateway.service.setup.secrets import MASK, is_secret, secret_paths
from gateway.service.setup.tag_files import read_tags, write_tags
from gateway.service.setup.working_copy import WorkingCopy, keys_of
from gateway.web.schemas.setup import Edit, Values

NOUNS = {"links": "link", "plcs": "PLC", "terminals": "terminal", "tags": "tag"}
_RESERVED = re.compile("[\0\ud800-\uf8ff\U000f0000-\U0010ffff]")
_DESTINATIONS = {"protocol", "host", "url", "link"}
_LAST_UNIT = 247  # that Modbus RTU allows
_TIMING = PlcSettings.model_fields.keys() - {"protocol"}
_NEW_MAPPING = "# Clients write HR and CO tags. IR and DI tags carry what the operator does.\ntags:\n"
_NEW_LIBRARY = "number,text\n1,Call a supervisor\n"


def make_edit(copy: WorkingCopy, edit: Edit, stored_names: Collection[str]) -> None:
    """`stored_names` are those of the page sets and libraries in the database."""
    require_plain([edit.name, edit.values], edit.name)
    if edit.section == "tags":
        _edit_tag(copy, edit, stored_names)
        return
    data = copy.data(copy.config)
    entries = keys_of(data.get(edit.section))
    old = keys_of(entries.get(edit.name))
    new_entries = _edited(entries, edit)
    if edit.action != "remove":
        new = new_entries[edit.name]
        changed = {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}
        _require_allowed(copy, edit, new, changed)
        _require_passwords_stay(data, edit, new, changed)
        if edit.section == "terminals" and edit.action == "add":
            if "modbus" in data and "unit" not in edit.values:
                new["unit"] = _free_unit(entries)
            wanted = [key for key in ("mapping", "page_set", "library") if key not in edit.values]
            data = _with_own_files(copy, data, edit.name, new, wanted, stored_names)
    copy.set_data(copy.config, data | {edit.section: new_entries})


def give_mapping(copy: WorkingCopy, terminal: str, stored_names: Collection[str]) -> None:
    """If it has none."""
    if copy.mapping_of(terminal) is None:
        data = copy.data(copy.config)
        entry = dict(keys_of(data["terminals"].get(terminal)))
        _with_own_files(copy, data, terminal, entry, ["mapping"], stored_names)
        copy.set_data(copy.config, data | {"terminals": data["terminals"] | {terminal: entry}})


def require_plain(value: Any, place: str, depth: int = 0) -> None:
    """The YAML reader marks variables with private characters, so those could reach one too."""
    if depth > MAX_DEPTH:
        raise InputError(Fault(place, None, f"it is nested more than {MAX_DEPTH} deep", "flatten it"))
    if isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            require_plain(item, place, depth + 1)
    elif isinstance(value, str) and (odd := _RESERVED.search(value)):
        cause = f"it holds U+{ord(odd[0]):04X}, which is not a character of any language"
        raise InputError(Fault(ascii(place)[1:-1], None, cause, "type it again"))


def _edited(entries: dict[str, Any], edit: Edit) -> dict[str, Any]:
    noun = NOUNS[edit.section]
    if edit.action != "add":
        require_known(noun, edit.name, entries)
    elif edit.name in entries:
        raise Refused(409, f"there is a {noun} '{edit.name}' already", "choose another name")
    else:
        try:
            (check_tag_name if edit.section == "tags" else check_name)(edit.name)
        except ValueError as error:
            problem = Problem.from_error(error)
            raise InputError(Fault("Name", None, problem.cause, problem.fix)) from None
    if edit.action == "remove":
        return {name: entry for name, entry in entries.items() if name != edit.name}
    old = dict(keys_of(entries.get(edit.name)))
    is_short = isinstance(old.get("plc"), str | int) and isinstance(edit.values.get("plc"), dict)
    if edit.section == "terminals" and is_short:
        old["plc"] = {"name": old["plc"]}
    return entries | {edit.name: _patched(old, edit.values)}


def _patched(old: Values, patch: Values) -> Values:
    """As RFC 7386. What is sent back as it was shown stays as it is written, be it a variable or a secret."""
    result = dict(old)
    for key, value in patch.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict):
            result[key] = _patched(keys_of(old.get(key)), value)
        elif value != MASK and (value != old.get(key) or isinstance(value, bool)):
            if "${" in str(value):
                cause = "the console cannot set a value from the environment"
                raise InputError(Fault(key, None, cause, "type the value itself, or edit the file"))
            result[key] = value
    return result


def _require_allowed(copy: WorkingCopy, edit: Edit, new: Values, changed: set[str]) -> None:
    serves_modbus = keys_of(keys_of(copy.data(copy.config).get("modbus")).get("serial")).get("link")
    if edit.section == "links" and edit.name == serves_modbus and changed:
        raise Refused(403, f"link '{edit.name}' is where the Modbus server listens", "edit the file")
    for key in sorted(changed & new.keys()):
        value = new[key]
        if edit.section == "links" and key == "port":
            require_serial(str(value))
        elif edit.section == "terminals" and key == "mapping":
            if copy.resolve(str(value)) not in copy.mappings().values():
                fix = "choose another terminal's, or leave it out to get a new one"
                raise InputError(Fault("Tags", None, "no terminal has this mapping", fix))
        elif isinstance(value, str) and not is_secret(key) and not copy.is_inside(copy.resolve(value)):
            cause = "it names a place outside the plant's folder"  # any key of a plug-in may name a file
            raise InputError(Fault(key, None, cause, "put the file in that folder"))


def _require_passwords_stay(data: Values, edit: Edit, new: Values, changed: set[str]) -> None:
    """Any key but a timing may decide who gets a password, and how well it is protected on its way."""
    typed = {path for path, value in secret_paths(edit.values) if value != MASK and "${" not in str(value)}
    kept = [path for path, _ in secret_paths(new) if path not in typed]
    if edit.section == "plcs" and changed & _DESTINATIONS:
        kept += [(key,) for key, value in new.items() if isinstance(value, WithVariables)]
    if kept and changed - _TIMING - {path[0] for path in typed if len(path) == 1}:
        cause = "the saved one is not used with changed settings, as they could send it elsewhere"
        raise InputError(Fault(kept[0][-1].capitalize(), None, cause, "type it again"))
    if edit.section == "links" and "port" in changed:
        for name, plc in keys_of(data.get("plcs")).items():
            if keys_of(plc).get("link") == edit.name and any(secret_paths(plc)):
                cause = f"the password of PLC '{name}' would go to another port"
                raise InputError(Fault("Port", None, cause, "add a new link, and move the PLC to it"))


def _free_unit(terminals: dict[str, Any]) -> int:
    taken = {str(keys_of(entry).get("unit")) for entry in terminals.values()}
    if unit := next((unit for unit in range(1, _LAST_UNIT + 1) if str(unit) not in taken), None):
        return unit
    raise InputError(Fault("Modbus unit", None, "none is free", "give a unit and an offset"))


def _with_own_files(
    copy: WorkingCopy, data: Values, terminal: str, entry: Values, keys: list[str], stored: Collection[str]
) -> Values:
    """Makes the files, and names them in `entry`. What an earlier terminal left behind is not touched."""
    folder = "../mappings/" * copy.has_own_folders
    pages = f"pages:\n  - number: 1\n    name: main\n    text: {in_flow(terminal[:16])}\n"
    starters = {
        "mapping": ("", ".yaml", _NEW_MAPPING),
        "page_set": ("page_sets", ".pages.yaml", pages),
        "library": ("libraries", ".messages.csv", _NEW_LIBRARY),
    }
    taken = {*stored, *keys_of(data.get("page_sets")), *keys_of(data.get("libraries"))}
    for key in keys:
        section, ending, text = starters[key]
        name = next(
            name
            for name in (terminal if number == 1 else f"{terminal[:58]}-{number}" for number in count(1))
            if not (section and name in taken)
            and not (path := copy.resolve(folder + name + ending)).is_symlink()
            and not path.exists()
            and copy.read(path) is None
        )
        copy.write(copy.resolve(file := folder + name + ending), text.encode())
        entry[key] = name if section else file
        if section:
            data = data | {section: keys_of(data.get(section)) | {name: file}}
    return data


def _edit_tag(copy: WorkingCopy, edit: Edit, stored_names: Collection[str]) -> None:
    give_mapping(copy, edit.terminal, stored_names)
    before = read_tags(copy, edit.terminal)
    tags = _edited(before, edit)
    if edit.action == "add" and "modbus" not in (tag := tags[edit.name]):
        access = edit.access or ("none" if "plc" in tag else "write")
        if access != "none" and (address := FreeAddresses(before).take(tag, writable=access == "write")):
            tag["modbus"] = address
    write_tags(copy, edit.terminal, tags)
