"""Keeps every released import path working. `OLD_NAMES` is the one table of them.

An old path imports the very module that has taken its place. A name that has left its module, or was renamed,
is found at its new place when it is read or set.
"""

from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Each line is `old new`, under `gateway`, and each of those is a module or a `module:name`.
OLD_NAMES = """
config.conflicts content.conflicts
config.content content.startup
config.cron content.cron
config.differences content.differences
config.document files.document
config.drafts content.drafts
config.files files.user_files
config.floods files.fault_summary
config.foreign_messages content.foreign_messages
config.json_schemas service.json_schemas
config.libraries content.libraries
config.library_sheets content.library_sheets
config.loading service.loading
config.loading:Fault core.problems:Fault
config.loading:in_order core.problems:in_order
config.loading:raise_errors core.problems:raise_errors
config.modbus modbus.checks
config.page_archives content.page_archives
config.page_sets content.page_sets
config.pin_names content.pin_names
config.plcs plc.checks
config.publishing content.publishing
config.redundancy service.redundancy.checks
config.restarts service.reload.restarts
config.sheets files.sheets
config.sheets.cells files.sheets.cells
config.sheets.csv_file files.sheets.csv_file
config.sheets.grid files.sheets.grid
config.sheets.table files.sheets.table
config.sheets.xlsx_file files.sheets.xlsx_file
config.tag_transfer content.tag_import
config.web web.checks
config.yaml_reader files.yaml_reader
core.actions core.pages.actions
core.canvas core.pages.canvas
core.conditions core.tags.conditions
core.editor core.input.editor
core.event_queue core.input.event_queue
core.events core.input.events
core.fitting core.pages.fitting
core.formatting core.pages.formatting
core.glyphs core.pages.glyphs
core.holds core.input.holds
core.images core.pages.images
core.keypad core.input.keypad
core.keys core.input.keys
core.layout core.pages.layout
core.message_board core.messages.board
core.messages core.messages.library
core.momentary core.input.momentary
core.navigation core.pages.navigation
core.page_fitting core.pages.page_fitting
core.page_screen core.pages.page_screen
core.pages core.pages.page_set
core.panel core.input.panel
core.pins core.input.pins
core.rendering core.pages.rendering
core.reports core.input.reports
core.tags core.tags.tag
core.template core.pages.template
core.text core.pages.text
core.typing_desk core.input.entries
core.values core.tags.values
links.alarm runtime.timers
links.alarm:Alarm runtime.timers:Timer
links.bus links.bus.poller
links.bus:BROADCAST_CALM links.bus.broadcasts:BROADCAST_CALM
links.bus:FIRST_ROUND_PATIENCE links.bus.broadcasts:FIRST_ROUND_PATIENCE
links.bus:GATHER_SECONDS links.bus.broadcasts:GATHER_SECONDS
links.bus:GATHER_SECONDS_PER_DROP links.bus.broadcasts:GATHER_SECONDS_PER_DROP
links.bus_broadcasts links.bus.broadcasts
links.bus_exchange links.bus.exchange
links.bus_health links.bus.health
links.bus_lanes links.bus.time_sharing
links.bus_member links.bus.member
links.bus_schedule links.bus.schedule
links.bus_settings links.bus.settings
links.emulated links.ports.emulated_port
links.local_sockets net.local_sockets
links.openers links.ports.openers
links.port links.ports.port
links.posix_port links.ports.posix_port
links.serial_setup links.ports.serial_setup
links.tcp_port links.ports.tcp_port
links.threaded_port links.ports.threaded_port
modbus.functions:P _retired:P
modbus.settings:Network core.settings:Network
modbus.settings:Networks core.settings:Networks
modbus.sparing_log modbus.throttled_log
plc.complaints plc.fault_log
plc.complaints:Complaints plc.fault_log:FaultLog
plc.modbus_client plc.modbus.client
plc.opcua_client plc.opcua.client
plc.opcua_values plc.opcua.values
plc.points:NodeName plc.opcua.points:NodeName
plc.points:modbus_block plc.modbus.points:modbus_block
plc.points:modbus_point plc.modbus.points:modbus_point
plc.points:node_block plc.opcua.points:node_block
plc.points:node_point plc.opcua.points:node_point
plc.read_plan plc.modbus.read_plan
plc.roster plc.served_points
plc.settings:MODBUS_PORT plc.modbus.settings:MODBUS_PORT
plc.settings:ModbusPlcSettings plc.modbus.settings:ModbusPlcSettings
plc.settings:ModbusRtuSettings plc.modbus.settings:ModbusRtuSettings
plc.settings:ModbusTcpSettings plc.modbus.settings:ModbusTcpSettings
plc.settings:OPCUA_PORT plc.opcua.settings:OPCUA_PORT
plc.settings:OpcUaPlcSettings plc.opcua.settings:OpcUaPlcSettings
plc.settings:PROTOCOLS _retired:PLC_SETTINGS
service.buses service.wiring.buses
service.changes service.reload.changes
service.collector runtime.garbage_collection
service.gateway service.startup
service.gateway:Gateway service.running_gateway:Gateway
service.gateway:Reloaded service.reload.reloader:Reloaded
service.gateway:Tenure service.redundancy.ownership:Ownership
service.health service.monitoring.health
service.library_changes content.library_updates
service.lines service.wiring.lines
service.listening config.listen_faults
service.map_rows register_map
service.map_rows:layout_of modbus.map_rows:layout_of
service.metrics service.monitoring.metrics
service.modbus modbus.startup
service.monitoring service.monitoring.server
service.opcua opcua.startup
service.opening service.start_checks
service.plc_rows plc.map_rows
service.plcs plc.startup
service.polling service.database_polling
service.reload_audit service.reload.audit
service.reloading service.reload.reloader
service.reloading:Switchboard service.wiring.line_manager:LineManager
service.standby service.redundancy.standby
service.switchboard service.wiring.line_manager
service.switchboard:Switchboard service.wiring.line_manager:LineManager
service.tasks runtime.tasks
service.tenure service.redundancy.ownership
service.tenure:GroupTenure service.redundancy.ownership:GroupOwnership
service.tenure:LoneTenure service.redundancy.ownership:LoneOwnership
service.tenure:Tenure service.redundancy.ownership:Ownership
service.traffic service.console.traffic
service.web service.console.startup
service.web_backend:make_backend _retired:make_backend
service.web_certificates web.certificates
service.web_content content.jobs.pages
service.web_content:MAX_CHANGES_LISTED content.jobs.revisions:MAX_CHANGES_LISTED
service.web_content:changes content.jobs.revisions:changes
service.web_content:name_of content.jobs.revisions:name_of
service.web_content:newest_number content.jobs.revisions:newest_number
service.web_content:publish content.jobs.revisions:publish
service.web_content:roll_back content.jobs.revisions:roll_back
service.web_content:stored content.jobs.revisions:stored
service.web_delegates:DelegatedMap _retired:DelegatedMap
service.web_delegates:DelegatedPreviews _retired:DelegatedPreviews
service.web_delegates:DelegatedPublishing _retired:DelegatedPublishing
service.web_messages content.jobs.messages
service.web_previews content.jobs.previews
service.web_replay service.console.replay
service.web_stations service.console.running_plant
service.web_worker content.jobs.helper_process
terminals.contract:Emulator terminals.emulation:Emulator
terminals.contract:Model terminals.model:Model
terminals.contract:Problem core.problems:Problem
terminals.deeco.emulated_graphics terminals.deeco.emulator.graphics
terminals.deeco.emulated_keyboard terminals.deeco.emulator.keyboard
terminals.deeco.emulated_parser terminals.deeco.emulator.parser
terminals.deeco.emulated_raster terminals.deeco.emulator.raster
terminals.deeco.emulated_text terminals.deeco.emulator.text
terminals.dialect terminals.painting.dialect
terminals.differ terminals.painting.differ
terminals.font terminals.painting.font
terminals.maple.emulated_bus terminals.maple.emulator.bus
terminals.maple.emulated_commands terminals.maple.emulator.commands
terminals.maple.emulated_entry terminals.maple.emulator.entry
terminals.maple.emulated_screen terminals.maple.emulator.screen
terminals.picture terminals.painting.picture
terminals.promotion.emulated_display terminals.promotion.emulator.display
terminals.promotion.emulated_key_string terminals.promotion.emulator.key_string
terminals.promotion.emulated_keyboard terminals.promotion.emulator.keyboard
terminals.promotion.emulated_memory terminals.promotion.emulator.memory
terminals.promotion.emulated_parser terminals.promotion.emulator.parser
terminals.rca.emulated_video terminals.rca.emulator.video
terminals.refresher terminals.painting.refresher
terminals.registry:FAMILY_OF _retired:FAMILY_OF
terminals.row_writer terminals.painting.row_writer
terminals.shortcuts terminals.painting.shortcuts
terminals.vuepoint.emulated_page terminals.vuepoint.emulator.page
web.backend web.stations
web.backend:Backend _retired:Backend
web.backend:Certificates _retired:Certificates
web.backend:PageFile content.jobs.schemas:PageFile
web.backend:Previews _retired:Previews
web.backend:Publishing _retired:Publishing
web.backend:RegisterMap _retired:RegisterMap
web.backend:SheetFormat content.jobs.schemas:SheetFormat
web.clerk web.audit_writer
web.clerk:Clerk web.audit_writer:AuditWriter
web.console:Backend _retired:Backend
web.frames content.jobs.frames
web.frames:mirrored web.mirror:mirrored
web.hand web.emulator_input
web.hand:Hand web.emulator_input:EmulatorInput
web.lanes runtime.thread_pool
web.lanes:Lane runtime.thread_pool:ThreadPool
web.refusals core.refusals
web.refusals:refusal_json content.jobs.common_schemas:refusal_json
web.remote web.tab_input
web.routes.libraries:MAX_SHEET_BYTES web.routes.revisions:MAX_UPLOAD_BYTES
web.routes.terminals:reload web.routes.reloading:reload
web.schemas.access:PinSummary content.jobs.schemas:PinSummary
web.schemas.common content.jobs.common_schemas
web.schemas.content content.jobs.schemas
web.schemas.terminals:Row register_map:Row
"""

_NEW = dict(line.split() for line in OLD_NAMES.strip().splitlines())
_MODULES = {f"gateway.{old}": f"gateway.{new}" for old, new in _NEW.items() if ":" not in old}
_NAMES = {f"gateway.{old}": f"gateway.{new}" for old, new in _NEW.items() if ":" in old}
_SPLIT = {old.partition(":")[0] for old in _NAMES}
_OLD_MODULES = {*_MODULES, *_SPLIT}
_PARENTS = {old.rpartition(".")[0] for old in _OLD_MODULES}
_OLD_PATH = {new: old for old, new in _MODULES.items() if old in _SPLIT}
_REPLACED: dict[tuple[ModuleType, str], list[object]] = {}


class _WithOldNames(ModuleType):
    def _new_place(self, name: str) -> tuple[ModuleType, str] | None:
        if new := _NAMES.get(f"{_OLD_PATH.get(self.__name__, self.__name__)}:{name}"):
            module, _, name = new.partition(":")
            return import_module(module), name
        # A package has taken the path of one of its own modules.
        if self.__name__ in _MODULES and not name.startswith("__") and not self._has_module(name):
            moved = import_module(_MODULES[self.__name__])
            return (moved, name) if hasattr(moved, name) else None
        return None

    def _has_module(self, name: str) -> bool:
        return PathFinder.find_spec(name, self.__path__) is not None

    def _public_names(self) -> list[str]:
        old = _OLD_PATH.get(self.__name__, self.__name__)
        own = vars(self).get("__all__") or vars(self)
        moved = vars(import_module(_MODULES[old])) if old in _MODULES else {}
        left = [each.partition(":")[2] for each in _NAMES if each.startswith(f"{old}:")]
        return [name for name in dict.fromkeys([*own, *moved, *left]) if not name.startswith("_")]

    def __getattribute__(self, name: str) -> Any:
        """So that `import *` gives the old names too."""
        return self._public_names() if name == "__all__" else super().__getattribute__(name)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *self._public_names()})

    def __getattr__(self, name: str) -> Any:
        if place := self._new_place(name):
            return getattr(*place)
        if (child := f"{self.__name__}.{name}") in _OLD_MODULES:  # other modules used to import it on the way
            return import_module(child)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        is_own = name in vars(self) or isinstance(value, ModuleType)
        if place := None if is_own else self._new_place(name):
            _REPLACED.setdefault(place, []).append(getattr(*place))
            setattr(*place, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        """A patch of a name that seemed to be inherited is undone by deleting it."""
        if name not in vars(self) and (place := self._new_place(name)) and _REPLACED.get(place):
            setattr(*place, _REPLACED[place].pop())
        else:
            super().__delattr__(name)


class _StillThere(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        module.__class__ = _WithOldNames


class OldPaths:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES and name not in _PARENTS:
            return None
        spec = None if name.rpartition(".")[0] in _MODULES else PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # the latter is a folder left over from an older install
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        spec.loader = _StillThere(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        """The new module itself, so that another thread never sees an empty one."""
        module = import_module(_MODULES[spec.name]) if spec.name in _MODULES else ModuleType(spec.name)
        if spec.name in _SPLIT:
            module.__class__ = _WithOldNames
        spec.loader_state = module.__spec__
        return module

    def exec_module(self, module: ModuleType) -> None:
        """Importing has given it the spec of its old path."""
        if module.__spec__ and module.__spec__.loader is self:  # type: ignore[comparison-overlap]
            module.__spec__ = module.__spec__.loader_state or module.__spec__
