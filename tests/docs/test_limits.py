"""Each row of limits.md has the code's numbers, and each of the code's limits has a row."""

import math
import re
from importlib import import_module

import pytest
from asyncua.server.internal_server import InternalServer

from gateway.config.schema import LinkEntry, QueueEntry, TerminalEntry, check_name
from gateway.content.jobs.schemas import Intent
from gateway.core.messages.library import Message
from gateway.core.pages import page_set as pages
from gateway.core.tags.tag import TagSpec, check_tag_name
from gateway.links.bus.settings import NetworkSettings
from gateway.modbus.settings import ModbusSettings
from gateway.opcua.settings import OpcUaSettings
from gateway.plc.modbus.settings import ModbusTcpSettings
from gateway.plc.settings import TagBinding, TerminalPlc
from gateway.store import users
from gateway.terminals.bus_contract import DropSettings
from gateway.web.schemas.records import Search
from gateway.web.settings import WebSettings
from tests.docs.manual import ROOT, page

UNITS = {"KiB": 2**10, "MiB": 2**20, "ms": 0.001, "s": 1, "min": 60, "h": 3600, "": 1}
ROWS = {row["What"]: row for row in page("limits").rows()}


def quantities(cell):
    """In bytes and seconds."""
    found = re.findall(r"(\d+(?:,\d{3})*)(?: (KiB|MiB|ms|s|min|h)\b)?", re.sub(r"`.*?`|\(.*?\)", "", cell))
    return [int(number.replace(",", "")) * UNITS[unit] for number, unit in found]


CITED = set()


def named(module, *names):
    CITED.update(f"{module}.{name}" for name in names)
    return [getattr(import_module(f"gateway.{module}"), name) for name in names]


def capacity(lane):
    text = "".join(
        (ROOT / "gateway" / file).read_text()
        for file in ("web/console.py", "web/startup.py", "service/console/running_plant.py")
    )
    return int(re.search(rf'"{lane}",.* capacity=(\d+)', text)[1])


def accepts(check, value):
    try:
        check(value)
    except ValueError:
        return False
    return True


def longest(*checks):
    return list({max(size for size in range(1, 600) if accepts(check, "a" * size)) for check in checks})


# Rows whose numbers stand in the code, in the order in which the row gives them.
NUMBERS = {
    "Unread events of a [Python](python.md) watcher": named("api", "MAX_UNREAD_EVENTS"),
    "A YAML file": named("files.yaml_reader", "MAX_YAML_BYTES", "MAX_DEPTH", "MAX_VALUES"),
    "A YAML file with its aliases written out": named(
        "files.yaml_reader", "MAX_VALUES", "_CHARACTERS_PER_VALUE"
    ),
    "A CSV or XLSX file": named("files.sheets.grid", "MAX_SHEET_BYTES", "MAX_UNPACKED_BYTES"),
    "A table": named("files.sheets.grid", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS", "HEADER_ROWS"),
    "A page set's images": named("content.page_sets", "MAX_IMAGES")
    + named("core.pages.page_set", "MAX_IMAGE_BYTES")
    + [math.sqrt(*named("core.pages.images", "MAX_IMAGE_PIXELS"))] * 2,
    "A page set as a ZIP file": named("content.page_archives", "MAX_ARCHIVE_BYTES"),
    "A capture for `gateway replay`": named("cli.replay", "MAX_CAPTURE_BYTES"),
    "A report for `gateway replay-report`": named("service.commissioning.report", "MAX_REPORT_BYTES"),
    "The name of a terminal, link, PLC, page set, library or tag": longest(check_name, check_tag_name),
    "A string tag's `length`": [1, *named("core.tags.tag", "MAX_STRING_LENGTH")],
    "A tag's `hold`": named("core.tags.tag", "MAX_HOLD_SECONDS"),
    "The journal's `max_age`, unless it is off": named("config.operations", "_SHORTEST_AGE"),
    "The width of a placeholder": named("core.pages.template", "MAX_WIDTH"),
    "Function keys": [1, *named("core.input.keys", "MAX_FUNCTION_KEY")],
    "Pages that `back` remembers": named("core.pages.navigation", "MAX_HISTORY"),
    "Parts of a schedule; times of day in its picker": named("content.cron", "MAX_LINES")
    + named("content.jobs.schedules", "MAX_TIMES"),
    "A message's text": named("core.messages.library", "MAX_TEXT_LENGTH"),
    "A revision's author; its comment": named(
        "content.publishing", "MAX_AUTHOR_LENGTH", "MAX_COMMENT_LENGTH"
    ),
    "Errors of one import that are given in full": named("files.fault_summary", "ERRORS_IN_FULL"),
    "Events in a queue": [],
    "Presses that wait for a momentary bit": named("core.input.momentary", "MAX_WAIT_IN_HOLDS"),
    "The wait of input, by default; on a polled line": named(
        "links.screening", "MAX_DELAY", "MAX_POLLED_DELAY"
    ),
    "Keys of a burst that wait for the terminal's answer": named("links.bursts", "MAX_WAITING_KEYS"),
    "The spill file": named("store.spill_file", "MAX_SPILL_BYTES", "RESERVE_BYTES"),
    "Events that one terminal offers from memory": named("core.input.event_queue", "MAX_UNRECORDED_EVENTS"),
    "One commit": named("store.writer", "SLOW_SECONDS"),
    "Events in memory while the database is down": named("store.batch", "MAX_UNWRITTEN_EVENTS"),
    "Audit entries in memory while the database is down": named("web.audit_writer", "MAX_UNWRITTEN_ENTRIES"),
    "The text of an audit entry": named("store.audit", "MAX_TEXT_LENGTH"),
    "Older page sets that a gateway tries at start-up, on PostgreSQL": named(
        "content.startup", "MAX_REVISIONS_TRIED"
    ),
    "Input": named("links.input_cap", "HEADROOM", "BURST_BYTES", "BURST_SECONDS"),
    "Traffic kept for the console": named("links.traffic", "MAX_BYTES"),
    "Units of one `gateway emulate`": named("cli.emulated_bus", "MAX_UNITS"),
    "Log lines that wait for their reader": named("cli.spool", "MAX_SPOOLED_BYTES"),
    "Modbus connections": named("modbus.server", "_IN_USE_SECONDS"),
    "One read": named("modbus.functions", "_MAX_READ_REGISTERS", "_MAX_READ_BITS"),
    "One write": named(
        "modbus.functions", "_MAX_WRITE_REGISTERS", "_MAX_EXCHANGE_REGISTERS", "_MAX_WRITE_COILS"
    ),
    "An event's text, in registers": named("modbus.block", "EVENT_TEXT_LENGTH"),
    "Log lines about refusals": named("modbus.throttled_log", "LINES_PER_PERIOD", "PERIOD_SECONDS"),
    "Writes that wait for one tag in [a PLC](plc-client.md#writes)": named(
        "plc.binding", "MAX_WAITING_WRITES"
    ),
    "Sessions": [],
    "Session timeout": [
        getattr(InternalServer(), f"{end}_session_timeout_ms") / 1000 for end in ("min", "max")
    ],
    "Ended sessions whose subscriptions are kept": [],
    "A security token's lifetime": [
        ms / 1000 for ms in named("opcua.secure_channel", "MIN_TOKEN_MS", "MAX_TOKEN_MS")
    ],
    "A session's Browse continuation points": named("opcua.limits", "MAX_OPERATIONS"),
    "A subscription's lifetime": [
        ms / 1000 for ms in named("opcua.subscription", "MIN_LIFETIME_MS", "MAX_LIFETIME_MS")
    ],
    "Connections with no session": named("opcua.listener", "MAX_VACANT", "MAX_VACANT_SECONDS"),
    "One request": named("opcua.limits", "MAX_REQUEST_BYTES", "MAX_OPERATIONS"),
    "A request with no list of nodes or items, such as CreateSession or Publish": named(
        "opcua.limits", "MAX_SHORT_REQUEST_BYTES"
    ),
    "One Browse": named("opcua.limits", "MAX_REFERENCES"),
    "A browse path": named("opcua.limits", "MAX_PATH_LENGTH"),
    "One session": named("opcua.publishing", "MAX_SUBSCRIPTIONS", "MAX_MONITORED_ITEMS"),
    "Publishing interval": [ms / 1000 for ms in named("opcua.subscription", "FASTEST_MS", "MAX_INTERVAL_MS")],
    "Keep-alives": [ms / 1000 for ms in named("opcua.subscription", "MIN_INTERVAL_MS")],
    "A Read that sees the whole plant at one instant": named("opcua.packing", "FEW"),
    "Publish requests that wait": named("opcua.publishing", "MAX_PUBLISH_REQUESTS"),
    "Waiting notifications": named("opcua.monitored_items", "MAX_QUEUE_SIZE")
    + named("opcua.outbox", "MAX_WAITING"),
    "Notifications in one message": named("opcua.subscription", "MAX_PER_MESSAGE")
    + named("opcua.outbox", "MAX_EVENTS_TAKEN"),
    "Messages kept for Republish": named("opcua.subscription", "MAX_UNACKNOWLEDGED"),
    "An event filter": named("opcua.operator_events", "MAX_FILTER_SIZE"),
    "One reply; replies that a client has not read": named("opcua.secure_channel", "MAX_UNSENT_BYTES"),
    "One history read": named("opcua.history", "MAX_NODES", "MAX_EVENTS"),
    "Rejected certificates that are kept": named("opcua.trust", "MAX_REJECTED"),
    "A client's certificate file": named("opcua.trust", "MAX_CERTIFICATE_BYTES"),
    "A change in set-up, with its tag list in base64; its edits": [
        *named("web.routes.setup", "MAX_PROPOSAL_BYTES"),
        *named("web.schemas.setup", "MAX_EDITS"),
    ],
    "Changes that set-up can undo": named("service.setup.history", "MAX_PAST_CHANGES"),
    "A probe from the console": named("service.setup.probing", "MAX_PROBE_SECONDS"),
    "An uploaded sheet": named("web.routes.libraries", "MAX_SHEET_BYTES"),
    "An uploaded page set; an edit or a page preview": named(
        "web.routes.revisions", "MAX_UPLOAD_BYTES", "MAX_EDIT_BYTES"
    ),
    "Any other body": named("web.app", "MAX_BODY_BYTES"),
    "Messages in one edit": named("content.jobs.schemas", "MAX_EDITS"),
    "Edits in one request of the designer; steps of one trial": named(
        "content.jobs.design.schemas", "MAX_DESIGN_EDITS", "MAX_TRIAL_STEPS"
    ),
    "Screens in one request": named("web.routes.terminals", "MAX_SCREENS"),
    "The reason for disabling a terminal": named("service.reload.reloader", "MAX_REASON_LENGTH"),
    "Imports and exports under way or waiting": [capacity("imports and exports")],
    "The same for previews and searches; traffic; the database": [
        capacity(lane) for lane in ("previews and searches", "traffic requests", "database requests")
    ],
    "One import, export or preview": named("content.jobs.helper_process", "MAX_JOB_SECONDS"),
    "The `length` of a string in [an S7](plcs/s7.md)": named("plc.s7.points", "MAX_STRING"),
    "The name of a tag in [a Logix](plcs/logix.md), with its `prefix`": named(
        "plc.logix.points", "MAX_NAME", "MAX_PARTS"
    ),
    "Console connections": named("web.server", "MAX_CONNECTIONS"),
    "Live connections": named("web.routes.live", "MAX_LIVE_CONNECTIONS"),
    "Commissioning tests under way or kept": named("service.commissioning.hosted", "MAX_TESTS"),
    "The wait of a commissioning test": named(
        "service.commissioning.remote_installer", "LEFT_SECONDS", "ABSENT_SECONDS", "ANSWER_SECONDS"
    ),
    "What a live connection sends": named("web.server", "MAX_SIGNAL_BYTES")
    + named("web.routes.live", "MAX_SIGNALS_PER_ROUND", "GONE_SECONDS"),
    "Presses on an emulated terminal": named("web.emulator_input", "MAX_HELD", "MAX_DELAY_SECONDS"),
    "The wait of one press": named("web.emulator_input", "MAX_WAIT_SECONDS"),
    "Keys in one burst on a stand-in": named("web.schemas.stand_ins", "MAX_BURST_KEYS"),
    "A search of the manual; its results; its pages waiting to be served": [
        *named("web.manual.book", "MAX_QUERY_CHARACTERS", "MAX_HITS"),
        capacity("pages of the manual"),
    ],
    "Rows of a difference": named("content.jobs.revisions", "MAX_CHANGES_LISTED"),
    "Kinds of terminal in a preview; its faults": named("content.jobs.previews", "MAX_SCREENS", "MAX_FAULTS"),
    "Clients of the metrics server": named(
        "service.monitoring.server", "MAX_CLIENTS", "REQUEST_SECONDS", "MAX_REQUEST_BYTES"
    ),
    "A reload": named("service.reload.reloader", "BUSY_SECONDS", "READ_SECONDS"),
    "The name of a user or token": longest(users.check_name),
    "A password": named("store.users", "MIN_PASSWORD_LENGTH", "MAX_PASSWORD_LENGTH"),
    "A PIN": named("store.pins", "MIN_DIGITS", "MAX_DIGITS"),
    "Wrong PINs at a terminal": named("core.input.pins", "MAX_FAILURES", "LOCKOUT_SECONDS"),
    "Failed console logins from one address": named(
        "web.access", "FAILURES_PER_NAME", "FAILURES_PER_ADDRESS", "QUIET_SECONDS"
    ),
    "Failed OPC UA logins from one address": named("opcua.access", "MAX_FAILED_LOGINS", "QUIET_SECONDS"),
    "Logins being checked: console; OPC UA": [
        capacity("logins"),
        *named("opcua.access", "MAX_LOGINS_WAITING"),
    ],
    "A code for a stand-in's tablet": named("web.pairing", "CODE_DIGITS", "CODE_SECONDS"),
    "Open console logins of one user": named("web.access", "MAX_SESSIONS_PER_USER"),
}

NEEDED = {
    LinkEntry: {"port": "emulated"},
    TerminalEntry: {"model": "vuepoint3", "link": "panel"},
    TagSpec: {"type": "uint16"},
    ModbusTcpSettings: {"protocol": "modbus-tcp", "host": "plc", "max_delay": 60},
    TerminalPlc: {"name": "plc"},
    pages.Page: {"number": 1},
    pages.Item: {"text": "", "row": 1},
    pages.Entry: {"tag": "speed"},
    Message: {"number": 1, "text": "Jam"},
}


def takes(model, key, value):
    return accepts(model.model_validate, NEEDED.get(model, {}) | {key: value})


def least(model, *keys):
    return lambda edge: all(
        takes(model, key, edge) and not takes(model, key, edge * 0.99 if edge < 2 else edge - 1)
        for key in keys
    )


def most(model, *keys, of=lambda size: size):
    return lambda edge: all(
        takes(model, key, of(edge)) and not takes(model, key, of(edge + 1)) for key in keys
    )


def between(model, *keys):
    return [least(model, *keys), most(model, *keys)]


def characters(model, key):
    return most(model, key, of=lambda size: "a" * size)


def numbered_pages(count):
    return [{"number": number + 1} for number in range(count)]


# Rows whose numbers are tried: the setting must take each, and refuse one just past it.
EDGES = {
    "A link's `baud`": between(LinkEntry, "baud"),
    "Addresses on a polled line": between(DropSettings, "address"),
    "A polled line's `poll` and `typing_poll`": between(NetworkSettings, "poll", "typing_poll"),
    "A polled line's `timeout`": between(NetworkSettings, "timeout"),
    "A polled line's `probe`": between(NetworkSettings, "probe"),
    "A polled line's `demote_after`": between(NetworkSettings, "demote_after"),
    "A terminal's `refresh`, unless it is off": [least(TerminalEntry, "refresh")],
    "A terminal's `queue.size`": between(QueueEntry, "size"),
    "A terminal's `max_delay`": between(TerminalEntry, "max_delay"),
    "A tag's `units`; its `description`": [characters(TagSpec, "units"), characters(TagSpec, "description")],
    "A PLC's `poll`": between(ModbusTcpSettings, "poll"),
    "A PLC's `timeout` and `max_delay`": between(ModbusTcpSettings, "timeout", "max_delay"),
    "A PLC's `pause`": [most(ModbusTcpSettings, "pause")],
    "A PLC's `max_read` and `max_gap`": [most(ModbusTcpSettings, "max_read", "max_gap")],
    "A tag's `plc`; a terminal's `prefix`": [
        characters(TagBinding, "plc"),
        characters(TerminalPlc, "prefix"),
    ],
    "Modbus `max_connections`": [most(ModbusSettings, "max_connections")],
    "OPC UA `max_sessions`": [most(OpcUaSettings, "max_sessions")],
    "The console's `session_timeout`": [least(WebSettings, "session_timeout")],
    "Pages in a set": [
        most(pages.PageSetDocument, "pages", of=numbered_pages),
        *between(pages.Page, "number"),
    ],
    "The text of a page; of an item; of an entry's label": [
        characters(pages.Page, "text"),
        characters(pages.Item, "text"),
        characters(pages.Entry, "label"),
    ],
    "A page set's `rotate`": [least(pages.MessageArea, "rotate")],
    "A message's `number`; `priority`; `resident`": [
        most(Message, key) for key in ("number", "priority", "resident")
    ],
    "A comment from the console or its API": [characters(Intent, "comment")],
    "Rows of the journal or the audit trail in one reply": [most(Search, "limit")],
}

# Caps that are part of a protocol or of the gateway's inner working, which no user has to keep within.
NOT_A_USERS_LIMIT = {
    "core.input.event_queue.MAX_QUEUE_SIZE",  # its setting has a row
    "core.input.events.MAX_SEQUENCE",
    "links.bus.poller.MAX_BROKEN_TURNS",
    "links.bus.exchange.MAX_BEFORE_ECHO",
    "modbus.rtu_sizes.MAX_FRAME",
    "opcua.history.MAX_SAME_TIME",
    "opcua.subscription.MAX_SILENCE_MS",
    "plc.cpu_watch.MAX_UNANSWERED",
    "plc.s7.read_plan.MAX_GAP",
    "plc.s7.read_plan.MAX_RANGES",
    "plc.stream.MAX_UNREAD",
}


@pytest.mark.parametrize("what", NUMBERS)
def test_a_row_has_the_codes_numbers(what):
    past_it = re.sub(r"\b([45]\d\d|03)\b", "", ROWS[what].get("Past it", ""))  # less status codes
    assert quantities(f"{ROWS[what]['Limit']}; {past_it}") == pytest.approx(NUMBERS[what])


@pytest.mark.parametrize("what", EDGES)
def test_a_setting_is_refused_just_past_its_limit(what):
    edges = zip(quantities(ROWS[what]["Limit"]), EDGES[what], strict=True)
    assert [edge for edge, is_the_edge in edges if not is_the_edge(edge)] == []


def test_every_row_is_checked():
    assert sorted(row["What"] for row in page("limits").rows()) == sorted([*NUMBERS, *EDGES])


def test_every_maximum_in_the_code_has_a_row():
    """Those of a terminal family belong on its own page."""
    package, found = ROOT / "gateway", set()
    for path in package.rglob("*.py"):
        module = ".".join(path.relative_to(package).with_suffix("").parts)
        if not module.startswith("terminals."):
            assigned = " ".join(re.findall(r"^([A-Z_, ]+)(?::.*)? = ", path.read_text("utf-8"), re.MULTILINE))
            found |= {f"{module}.{name}" for name in re.findall(r"\bMAX_\w+", assigned)}
    assert found - CITED - NOT_A_USERS_LIMIT == set(), "give it a row in limits.md, or list it as internal"
