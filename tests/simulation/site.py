"""The plants that are simulated, and their configuration files."""

import json
import math
import random
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

from gateway.config.schema import RedundancyEntry
from gateway.modbus.checks import seats
from gateway.service.loading import load_plant
from gateway.terminals.doubts import settings_for, some_doubts
from gateway.terminals.registry import MODELS

LAYOUTS = 330  # so that their files need not be read again for every seed
READINGS_FROM = (
    1_000_000  # in every second run of this many seeds, emulators read their manuals in other ways
)
LATER_FROM = READINGS_FROM + 800_000  # and the last fifth of each such run is for `LATER_KINDS`
SLOW_FROM = LATER_FROM - 100_000  # the tenth before that is for `SLOW_KINDS` with their longest delays
BUTTONS = {"JOG": 1, "RUN": 2, "ADD": 3}  # with their codes, and from left to right
BUTTON_COLUMNS = {"JOG": 3, "RUN": 9, "ADD": 15}
TOP_ROW = "[JOG] [RUN] [ADD] {speed:5d}"
F1, F2, F3, F4 = 257, 258, 259, 260

_MAPLE_KEYS = {"F1": {"sends": "~A", "release": "~a"}, "F2": "~B", "F3": "~C", "F4": "~D"}


@dataclass(frozen=True)
class Kind:
    """What the oracle and the operators know of a family in one of its modes."""

    model: str
    settings: dict = field(default_factory=dict)
    keys: tuple = (F1, F2, F3)  # of the buttons
    plain_key: int = F4
    touch: bool = False
    releases: bool = False  # of the first button's key
    scanner: bool = False
    tells_restart: bool = False
    longest_hold: float = 0  # after which a hold whose release was lost ends
    polled: bool = False
    edits: bool = False  # it sends an entry whole
    answers: bool = True
    first_repeat: float = math.inf  # after which a held key repeats
    digits_place_touch: bool = False  # so a report that has lost one is a good report of another place
    long_digits: bool = False  # each sends several bytes
    by_reading: dict = field(default_factory=dict)  # what another reading changes of the above


_LETTERS = {"keys": tuple(b"JRA"), "plain_key": ord("X"), "scanner": True}
_DEECO = {"touch": True, "longest_hold": 10, "digits_place_touch": True}
# Pinned seeds depend on the number and order of these, so a new kind goes to `LATER_KINDS`.
KINDS = {
    "vuepoint": Kind("vuepoint3", **_LETTERS, touch=True, tells_restart=True),
    "vuepoint keyboard": Kind(
        "vuepoint3", {"touch_mode": "keyboard"}, **_LETTERS, touch=True, tells_restart=True
    ),
    "deeco": Kind("deeco-m5-512", {"rows": 4}, **_LETTERS, **_DEECO, tells_restart=True),
    "deeco 7-bit": Kind("deeco-m5-640", {"rows": 4, "eight_bit_reports": False}, **_DEECO),
    "rca": Kind("rca-vp3300", {"resolution": "high"}, **_LETTERS, answers=False, first_repeat=1),
    "promotion": Kind("promotion-45", {"max_hold": 8}, releases=True, tells_restart=True, longest_hold=8),
    "promotion standard": Kind("promotion-30", {"mode": "standard"}),
    "maple interactive": Kind(
        "maple-map450d",
        {"function_keys": _MAPLE_KEYS, "max_hold": 8},
        releases=True,
        scanner=True,
        longest_hold=8,
    ),
    "maple block": Kind(
        "maple-map450d",
        {"mode": "block", "function_keys": _MAPLE_KEYS, "max_hold": 8},
        edits=True,
        releases=True,
        longest_hold=8,
    ),
    "maple network": Kind("maple-map450d", {"entry_expiry": 10}, polled=True, edits=True),
    "maple oit": Kind("maple-oit", {"rows": 4, "columns": 40, "entry_expiry": 10}, polled=True, edits=True),
}
_VT100_READINGS = {
    "no_answers": {"answers": False, "tells_restart": False},
    "no_cursor_report": {"tells_restart": False},
    "no_saved_cursor": {"tells_restart": False},
    "application_keys": {"long_digits": True},
    "always_repeats": {"first_repeat": 0.5},
}
_VT100 = {"tells_restart": True, "by_reading": _VT100_READINGS}
_SMALL = {"rows": 4, "columns": 40}
LATER_KINDS = {
    "vt100": Kind("vt100", _SMALL, **_VT100),
    "vt100 touch": Kind(
        "vt100",
        _SMALL | {"touch": True},
        **_LETTERS,
        **_VT100,
        touch=True,
        longest_hold=10,
        digits_place_touch=True,
    ),
    "vt100 letters": Kind("vt100", _SMALL, **_LETTERS, **_VT100),
}
ALL_KINDS = KINDS | LATER_KINDS
SLOW_KINDS = [name for name, kind in KINDS.items() if kind.edits]
SLOW_LINE_WAIT = 15  # the `max_delay` and `entry_expiry` that such delays need on a polled line


@dataclass(frozen=True)
class Seat:
    name: str
    kind_name: str
    link: str
    unit: int
    in_plc: bool  # the gateway is its PLC's client; otherwise a client polls the gateway
    size: int
    max_age: float
    readings: tuple = ()
    longest_wait: float = 0  # if its input may wait for longer than usual

    @cached_property
    def kind(self):
        kind = ALL_KINDS[self.kind_name]
        for reading in self.readings:
            kind = replace(kind, **kind.by_reading.get(reading, {}))
        return kind


def layout_of(seed):
    place = seed % (2 * READINGS_FROM)
    if SLOW_FROM <= place < LATER_FROM:
        return seed % LAYOUTS + 3 * LAYOUTS
    return seed % LAYOUTS + LAYOUTS * ((place >= READINGS_FROM) + (place >= LATER_FROM))


def _readings(kind, unit, layout, *, is_slow):
    model = MODELS[kind.model]
    settings = model.settings(**kind.settings, **({"address": unit} if kind.polled else {}))
    names = [each.name for each in some_doubts(model.doubts, settings, random.Random(f"{layout} {unit}"))]
    if is_slow and "short_turnaround" not in names:
        names.append("long_turnaround")
    if not is_slow and "lock_empties_buffers" in names and "short_turnaround" in names:
        names.remove("short_turnaround")  # that pair needs `SLOW_LINE_WAIT`
    return tuple(names)


class Site:
    def __init__(self, folder: Path, layout):
        chance = random.Random(layout)
        self.folder, self.layout, self.edition = folder, layout, 0
        self.group = chance.random() < 0.15
        self.links, self.terminals, self._plants = {}, [], {}
        is_later, is_slow = layout // LAYOUTS == 2, layout // LAYOUTS == 3
        names, others = (list(LATER_KINDS), list(ALL_KINDS)) if is_later else (list(KINDS), list(KINDS))
        if is_slow:
            names = others = SLOW_KINDS
        has_readings = layout % 5 > 0 if is_later else layout >= LAYOUTS
        for kind in [names[layout % len(names)], *chance.sample(others, chance.random() < 0.3)]:
            link = f"link{len(self.links)}"
            remote = self.group or chance.random() < 0.6
            port = f"socket://127.0.0.1:{4001 + len(self.links)}" if remote else f"/dev/{link}"
            self.links[link] = {"port": port, "baud": chance.choice([4800, 9600, 9600, 19200])}
            if ALL_KINDS[kind].polled:
                self.links[link]["network"] = {
                    "wires": chance.choice([2, 4]),
                    "poll": chance.choice([0.1, 0.3]),
                }
            for _ in range(2 if ALL_KINDS[kind].polled else 1):
                unit, size, max_age = (
                    len(self.terminals) + 1,
                    chance.choice([3, 1000, 1000]),
                    chance.choice([0, 0, 4]),
                )
                readings = _readings(ALL_KINDS[kind], unit, layout, is_slow=is_slow) if has_readings else ()
                wait = SLOW_LINE_WAIT if is_slow and ALL_KINDS[kind].polled else 0
                self.terminals.append(
                    Seat(f"t{unit}", kind, link, unit, chance.random() < 0.4, size, max_age, readings, wait)
                )

    def plant(self):
        """Each edition changes a tag, so that a reload rebuilds every terminal."""
        if self.edition not in self._plants:
            plant = self._plants[self.edition] = load_plant(self._write())
            if self.group:  # a real one needs PostgreSQL
                plant.file = plant.file.model_copy(update={"redundancy": RedundancyEntry(group="hall")})
        return self._plants[self.edition]

    def seats(self):
        return seats(self.plant())

    def _write(self):
        config = {
            "modbus": {"listen": "127.0.0.1:5020"},
            "page_sets": {
                name: f"{name}.pages.yaml" for name in {_page_set(each) for each in self.terminals}
            },
            "links": self.links,
            "terminals": {each.name: _terminal(each) for each in self.terminals},
        }
        if any(each.in_plc for each in self.terminals):
            config["plcs"] = {
                "plc": {"protocol": "modbus-tcp", "host": "127.0.0.1", "poll": 0.2, "max_gap": 100}
            }
        files = {"gateway.yaml": config}
        for each in self.terminals:
            files[f"{_page_set(each)}.pages.yaml"] = _pages(each.kind)
            files[f"{each.name}.yaml"] = _mapping(each, self.edition)
        for name, content in files.items():
            (self.folder / name).write_text(json.dumps(content))
        return self.folder / "gateway.yaml"


@cache
def site_in(folder, layout):
    return Site(folder, layout)


def _page_set(seat):
    return "function_keys" if seat.kind.keys[0] == F1 else "letters"


def _terminal(seat):
    entry = {
        "model": seat.kind.model,
        "link": seat.link,
        "unit": seat.unit,
        "mapping": f"{seat.name}.yaml",
        "page_set": _page_set(seat),
        "refresh": 10,
        "queue": {"size": seat.size, "max_age": seat.max_age},
    }
    if seat.kind.polled:
        entry["address"] = seat.unit
    if seat.in_plc:
        entry["plc"] = {"name": "plc", "offset": 100 * seat.unit, "block": f"HR{100 * seat.unit}"}
    doubts = (each for each in MODELS[seat.kind.model].doubts if each.name in seat.readings)
    waits = dict.fromkeys(("max_delay", "entry_expiry"), seat.longest_wait) if seat.longest_wait else {}
    return entry | seat.kind.settings | settings_for(doubts) | waits


def _pages(kind):
    jog, run, add = (f"F{key - 256}" if key > 256 else chr(key) for key in kind.keys)
    buttons = {
        "JOG": {"momentary": "jog", "key": jog},
        "RUN": {"set": "run", "key": run},
        "ADD": {"count": "adds", "key": add},
    }
    page = {"number": 1, "text": TOP_ROW + "\nSet {setpoint:5d}", "buttons": buttons, "entry": ["setpoint"]}
    return {"pages": [page]}


def _mapping(seat, edition):
    tags = {
        "speed": {"type": "uint16", "modbus": "HR100", "description": f"edition {edition}"},
        "jog": {"type": "bool", "modbus": "HR101.0"},
        "setpoint": {"type": "uint16", "modbus": "HR102", "initial": 0},
        "run": {"type": "bool", "modbus": "DI100"},
        "adds": {"type": "uint16", "modbus": "IR100"},
    }
    if seat.in_plc:
        for name, place in {"speed": 80, "jog": 81, "setpoint": 82, "run": 83}.items():
            tags[name]["plc"] = f"HR{place}"
    return {"tags": tags}
