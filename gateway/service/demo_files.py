"""The demo's own copy of its plant, which the console may change."""

import shutil
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from gateway.bundled import bundled
from gateway.config.plant import Plant
from gateway.core.settings import HostPort
from gateway.files.yaml_editor import rewrite
from gateway.files.yaml_spans import read_as_written
from gateway.service.loading import load_plant
from gateway.store.database import Database
from gateway.store.pins import set_pin

LOOPBACK = "127.0.0.1"  # whatever the file says, since the demo asks for no login
PIN_NAME, PIN = "supervisor", "1234"


def copy_demo(folder: Path, ports: Mapping[str, int]) -> Plant:
    """`ports` is by section. They go into the file, or a reload would take them for a change."""
    # Contents only: an installed package may be read-only, and its modes must not come along.
    mappings = bundled("mappings")
    for source in filter(Path.is_file, mappings.rglob("*")):
        copy = folder / "mappings" / source.relative_to(mappings)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    config = folder / "config" / "demo.yaml"
    text = (bundled("config") / config.name).read_text("utf-8")
    sections = read_as_written(text, config.name)
    for section in ("modbus", "opcua", "web"):
        sections[section]["listen"] = str(HostPort(LOOPBACK, ports[section]))
    config.parent.mkdir()
    config.write_text(rewrite(text, config.name, sections), "utf-8")
    plant = load_plant(config)
    with closing(Database(plant.database_url)) as database, database.faults():
        database.migrate()
        set_pin(database, PIN_NAME, PIN)
    return plant
