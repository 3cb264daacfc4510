"""How long `gateway run` stalls under heavy clients and imports, and whether terminals notice. Linux only.

From the project's folder: python -m benchmarks.stalls [--terminals 1000] [--loads opcua command console]
"""

import argparse
import asyncio
import gc
import multiprocessing
import sys
import tempfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from benchmarks.rig.figures import machine, print_table
from benchmarks.rig.service import started
from benchmarks.stalls.floor import Floor
from benchmarks.stalls.loads import LOADS, apply_loads
from benchmarks.stalls.watch import Findings, Watch


async def measure(folder: Path, terminals: int, loads: Sequence[str]) -> dict[str, Findings]:
    findings = {}
    context = multiprocessing.get_context("spawn")
    phases, theirs = context.Pipe()
    async with Floor(folder, terminals) as floor:
        with started(floor.site.command, folder) as service, closing(await Watch.of(floor, service)) as watch:
            clients = context.Process(target=apply_loads, args=(loads, floor.site, theirs), daemon=True)
            clients.start()
            theirs.close()
            gc.freeze()  # our own pauses would count against the gateway
            while (phase := await asyncio.to_thread(phases.recv)) is not None:
                print(f"{phase} ...", file=sys.stderr, flush=True)
                await watch.hold_key()
                phases.send("begin")
                findings[phase] = await watch.until(phases.poll)
                phases.recv()
            await asyncio.to_thread(clients.join)
    return findings


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stalls", description=__doc__)
    parser.add_argument("--terminals", type=int, default=1000)
    parser.add_argument("--loads", nargs="+", choices=LOADS, default=list(LOADS))
    options = parser.parse_args(arguments)
    if not Floor.LEAST <= options.terminals <= Floor.MOST:
        parser.error(f"--terminals must be from {Floor.LEAST} to {Floor.MOST}")
    with tempfile.TemporaryDirectory() as folder:
        findings = asyncio.run(measure(Path(folder), options.terminals, options.loads))
    print(f"{machine()}. {options.terminals:,} terminals.\n")
    print_table(("Phase", *Findings.HEADING), [(phase, *each.row()) for phase, each in findings.items()])
