"""Reads the `plcs:` section, and works out where each terminal's tags and block are in its PLC."""

from collections.abc import Iterator
from datetime import UTC, datetime

from gateway.config.plant import Plant, TerminalPlan
from gateway.config.schema import TagEntry
from gateway.core.problems import InputError, Problem, suggest
from gateway.links.settings import EMULATED
from gateway.modbus.placement import codec_for
from gateway.plc.overlaps import check_overlaps
from gateway.plc.plan import Places, PlcPlan
from gateway.plc.points import Point, modbus_block, modbus_point, node_block, node_point
from gateway.plc.settings import PROTOCOLS, ModbusRtuSettings, OpcUaPlcSettings, TerminalPlc


def check_plcs(plant: Plant) -> None:
    for name in plant.file.plcs:
        _read_plc(plant, name)
    for plan in plant.terminals.values():
        if plan.entry.plc is not None:
            _place_terminal(plant, plan, plan.entry.plc)
    for name, plc in plant.plcs.items():
        plant.document.add(check_overlaps(plc.terminals), "terminals")
        if isinstance(plc.settings, ModbusRtuSettings):
            plant.document.add(_check_link(plant, name, plc.settings.link))
    for plan in plant.terminals.values():
        _share_places(plant, plan)
    if not plant.failed:
        plant.document.add(_check_use(plant))


def _read_plc(plant: Plant, name: str) -> None:
    document, path = plant.document, ("plcs", name)
    data = document.at(*path)
    protocol = data.get("protocol") if isinstance(data, dict) else None
    if protocol is None:
        document.fail(path, f"PLC '{name}' has no `protocol`", f"add one of {', '.join(PROTOCOLS)}")
    elif str(protocol) not in PROTOCOLS:
        document.fail(
            (*path, "protocol"), f"unknown protocol '{protocol}'", suggest(str(protocol), PROTOCOLS)
        )
    elif (settings := document.validate(PROTOCOLS[protocol], *path)) is not None:
        file = settings.server_certificate if isinstance(settings, OpcUaPlcSettings) else None
        plant.plcs[name] = PlcPlan(settings, None if file is None else _read_certificate(plant, name, file))


def _read_certificate(plant: Plant, name: str, file: str) -> bytes | None:
    from gateway.opcua.trust import read_certificate  # `cryptography` is slow to import

    path = ("plcs", name, "server_certificate")
    try:
        pinned = read_certificate(plant.resolve(file))
    except InputError as error:
        fix = "name a file that holds the PLC's certificate as DER or PEM"
        plant.document.fail(path, f"{file}: {error.faults[0].cause}", fix)
        return None
    # Only a warning: a date must not stop a plant whose PLC still has the key that was pinned.
    if (defect := pinned.defect(datetime.now(UTC))) is not None:
        plant.document.add([Problem(path, f"{file}: {defect}", "make a new one in the PLC", warning=True)])
    return pinned.der


def _place_terminal(plant: Plant, plan: TerminalPlan, use: TerminalPlc) -> None:
    document, path = plant.document, ("terminals", plan.name, "plc")
    if use.name not in plant.file.plcs:
        document.fail(
            path, f"unknown PLC '{use.name}'", suggest(use.name, plant.file.plcs, "add it to `plcs`")
        )
    if (plc := plant.plcs.get(use.name)) is None:
        return
    by_node = isinstance(plc.settings, OpcUaPlcSettings)
    wrong, right = ("offset", "prefix") if by_node else ("prefix", "offset")
    if wrong in use.model_fields_set:
        cause = f"`{wrong}` means nothing to PLC '{use.name}', which speaks {plc.settings.protocol}"
        document.fail((*path, wrong), cause, f"use `{right}`")
    places = plc.terminals[plan.name] = Places()
    if use.block is not None:
        try:
            places.block.update(node_block(use.block, use.prefix) if by_node else modbus_block(use.block))
        except ValueError as error:
            document.add([Problem.from_error(error)], *path, "block")
    pressed = {name for action in plan.mapping.keys.values() for name in action.targets.values()}
    for name, entry in plan.mapping.tags.items():
        if entry.plc is None:
            continue
        try:
            # A shared tag is one value, so nothing that belongs to one terminal may move it.
            shift = TerminalPlc(name=use.name) if name in plan.mapping.shared else use
            places.tags[name] = _point(entry, entry.plc, shift, by_node=by_node, pressed=name in pressed)
        except ValueError as error:
            problem = Problem.from_error(error)
            plan.mapping.document.fail(
                ("tags", name, "plc"), f"in PLC '{use.name}', {problem.cause}", problem.fix
            )
        if entry.owner is not None:
            places.owners[name] = entry.owner


def _point(entry: TagEntry, text: str, use: TerminalPlc, *, by_node: bool, pressed: bool) -> Point:
    codec = codec_for(entry, entry)
    point = node_point(text, codec, use.prefix) if by_node else modbus_point(text, codec, use.offset)
    if not point.writable and (pressed or entry.owner == "gateway"):
        writer = "a key" if pressed else "the gateway"
        raise ValueError(f"{point} is read-only, but {writer} writes this tag; use an HR or CO address")
    return point


def _share_places(plant: Plant, plan: TerminalPlan) -> None:
    """Every terminal that has a shared tag can write it, whether or not it names the PLC."""
    relatives = [other.name for other in plant.terminals.values() if other.mapping is plan.mapping]
    for tag in plan.mapping.shared:
        sources = {
            name: places
            for name, plc in plant.plcs.items()
            for relative in relatives
            if (places := plc.terminals.get(relative)) is not None and tag in places.tags
        }
        if len(sources) > 1:
            cause = f"the shared tag '{tag}' is one value, but is in PLCs {' and '.join(map(repr, sources))}"
            plan.mapping.document.fail(("tags", tag, "plc"), cause, "give it `shared: false`")
            continue
        for name, source in sources.items():
            places = plant.plcs[name].terminals.setdefault(plan.name, Places())
            places.tags[tag] = source.tags[tag]
            if tag in source.owners:
                places.owners[tag] = source.owners[tag]


def _check_link(plant: Plant, plc: str, name: str) -> Iterator[Problem]:
    path, serial = ("plcs", plc, "link"), plant.modbus and plant.modbus.serial
    users = [f"terminal '{plan.name}'" for plan in plant.terminals_on(name)]
    users += ["the Modbus server"] if serial and serial.link == name else []
    users += [
        f"PLC '{other}'"
        for other, plan in plant.plcs.items()
        if isinstance(plan.settings, ModbusRtuSettings) and plan.settings.link == name
    ]
    if name not in plant.file.links:
        yield plant.unknown_link(name, *path)
    elif users[0] != f"PLC '{plc}'":
        yield Problem(path, f"{users[0]} is on link '{name}' already", "give this PLC a link of its own")
    elif (link := plant.links.get(name)) is not None:
        line = link.line
        usual = line.data_bits == 8 and line.parity in "NEO" and line.stop_bits in (1, 2)
        for key, wrong, cause, fix in (
            ("port", link.port == EMULATED, "there is no emulated PLC", "name a real port"),
            ("port", link.port.startswith("rfc2217:"), "a PLC cannot be on RFC 2217", "use socket://"),
            ("format", not usual, f"Modbus RTU cannot use {link.format}", "use 8E1, 8N1 or the like"),
            ("flow", link.flow != "none", "Modbus RTU has no flow control", "remove `flow`"),
            ("rs485", link.rs485 != "off", "a PLC's adapter must switch direction itself", "remove `rs485`"),
            ("network", link.network is not None, "`network` is for terminals", "remove it"),
        ):
            if wrong:
                yield Problem(("links", name, key), cause, fix)


def _check_use(plant: Plant) -> Iterator[Problem]:
    for name, plc in plant.plcs.items():
        if not plc.terminals:
            fix = f"give a terminal `plc: {name}`, or remove it"
            yield Problem(("plcs", name), f"no terminal uses PLC '{name}'", fix, warning=True)
    for name, plan in plant.terminals.items():
        places = [plc.terminals[name] for plc in plant.plcs.values() if name in plc.terminals]
        placed = {tag for each in places for tag in each.tags}
        if left := [tag for tag, entry in plan.mapping.tags.items() if entry.plc and tag not in placed]:
            cause = f"terminal '{name}' names no PLC, so its tag '{left[0]}' reaches none"
            yield Problem(("terminals", name), cause, "add `plc:`", warning=True)
        elif plan.entry.plc is not None and not placed and plan.entry.plc.block is None:
            cause = f"terminal '{name}' has nothing in PLC '{plan.entry.plc.name}'"
            yield Problem(
                ("terminals", name, "plc"), cause, "give it a `block`, or a tag a `plc`", warning=True
            )
