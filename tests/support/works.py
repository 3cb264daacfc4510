"""A small plant whose files a test edits as data, and ways to operate it while it runs in this process."""

import asyncio
import copy
import json

from gateway.core.input.reports import State
from gateway.service.loading import read_plant
from tests.support.programs import free_port
from tests.support.waiting import MAX_DELAY, PATIENCE, until

MAPPING = {
    "tags": {
        "speed": {"type": "uint16", "modbus": "HR100"},
        "batch": {"type": "string", "length": 4, "modbus": "HR101"},
        "limit": {"type": "uint16", "modbus": "HR103", "retain": True},
        "shift": {"type": "uint16", "modbus": "HR104", "shared": True},
        "start": {"type": "bool", "modbus": "DI100", "hold": "20ms"},
    }
}
PAGES = {
    "pages": [
        {"number": 1, "text": "[START]\nSpeed {speed:5d}", "buttons": {"START": {"momentary": "start"}}},
        {"number": 2, "text": "Second"},
    ]
}


class Works:
    """Each terminal has a link of its own name, and the mapping `NAME.yaml`."""

    def __init__(self, folder, *names, **sections):
        folder.mkdir(exist_ok=True)
        self.folder, self.path, self.modbus_port = folder, folder / "gateway.yaml", free_port()
        self.config = {
            "modbus": {"listen": f"127.0.0.1:{self.modbus_port}"},
            "page_sets": {"main": "main.pages.yaml"},
            "links": {},
            "terminals": {},
            **sections,
        }
        self.links, self.terminals = self.config["links"], self.config["terminals"]
        self.pages = copy.deepcopy(PAGES)
        self.files = {"gateway.yaml": self.config, "main.pages.yaml": self.pages}
        for name in names:
            self.add(name)

    def add(self, name, **settings):
        entry = {"model": "vuepoint3", "link": name, "mapping": f"{name}.yaml", "page_set": "main"}
        unit = 1 + max((each["unit"] for each in self.terminals.values()), default=0)
        entry = self.terminals[name] = entry | {"unit": unit, "max_delay": MAX_DELAY} | settings
        self.links.setdefault(entry["link"], {"port": "emulated", "baud": 19200})
        self.files.setdefault(entry["mapping"], copy.deepcopy(MAPPING))

    def tags(self, terminal):
        return self.files[self.terminals[terminal]["mapping"]]["tags"]

    def write(self):
        for name, data in self.files.items():
            (self.folder / name).write_text(data if isinstance(data, str) else json.dumps(data, indent=1))
        return self.path

    def plant(self):
        return read_plant(self.write())

    async def reload(self, gateway):
        self.write()
        return await gateway.reload()


def line_of(gateway, name):
    return next((line for line in gateway.lines if name in line.drivers), None)


def operate(gateway, name, action, *arguments):
    line = line_of(gateway, name)
    getattr(line.emulators[name], action)(*arguments, asyncio.get_running_loop().time())
    line.wake_emulators()


async def shows(gateway, name, text):
    await until(lambda: text in "\n".join(line_of(gateway, name).emulators[name].screen.text()))
    await until(lambda: gateway.terminals[name].state is State.ONLINE)


async def ready_for_a_hold(gateway, name):
    """Until a VuePoint's driver knows that the page is on the glass, and that the last finger has left."""
    terminal, driver = gateway.terminals[name], line_of(gateway, name).drivers[name]._driver
    await until(
        lambda: (
            terminal.state is State.ONLINE
            and driver._scene_confirmed == terminal.view().scene
            and driver._finger is None
            and asyncio.get_running_loop().time() > driver._doubt_ends  # or it could be the last finger
        )
    )
    driver._patience = PATIENCE  # the emulator stalls with this process, and that silence would end the hold


async def hold_start(gateway, *names):
    for name in names:
        await shows(gateway, name, "Speed")
        await ready_for_a_hold(gateway, name)
        operate(gateway, name, "touch", 1, 3)
    await until(lambda: all(gateway.terminals[name].tags["start"].value for name in names))


def kinds(terminal):
    """Of the events that it makes from now on."""
    seen = []
    terminal.watch_events(lambda event: seen.append(int(event.kind)))
    return seen
