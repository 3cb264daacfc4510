"""Runs the contenders in turn, and prints their figures and ratios."""

import argparse
import logging
import statistics
from typing import NamedTuple

from benchmarks.peer.measures import BURST, Figures
from benchmarks.peer.node_red import PROGRAM, NodeRed
from benchmarks.peer.ours import Ours
from benchmarks.peer.turns import measure
from benchmarks.rig.figures import machine, print_table


class Row(NamedTuple):
    key: str
    title: str
    layout: str
    most: float | None = None  # the target, as a ratio to the peer
    least: float | None = None
    only_at: int | None = None  # the number of terminals that the target is for

    def verdict(self, ratio: float, terminals: int) -> str:
        if self.only_at not in (None, terminals):
            return ""
        if self.most is not None:
            return f"at most {self.most}: {'met' if ratio <= self.most else 'MISSED'}"
        if self.least is not None:
            return f"at least {self.least}: {'met' if ratio >= self.least else 'MISSED'}"
        return ""


ROWS = (
    Row("key_modbus_p50", "Key to Modbus register, p50, ms", ".2f", most=0.5),
    Row("key_modbus_p99", "Key to Modbus register, p99, ms", ".2f", most=0.33),
    Row("key_queue_p50", "Key to Modbus queue, journalled, p50, ms", ".2f"),
    Row("key_queue_p99", "Key to Modbus queue, journalled, p99, ms", ".2f"),
    Row("key_opcua_p50", "Key to OPC UA client, p50, ms", ".2f", most=0.75),
    Row("key_opcua_p99", "Key to OPC UA client, p99, ms", ".2f"),
    Row("write_p50", "Write to first serial byte, p50, ms", ".2f", most=1.0),
    Row("write_p99", "Write to first serial byte, p99, ms", ".2f", most=0.5),
    Row("reads_1", "Reads of tags a second, 1 client", ",.0f", least=1.0),
    Row("reads_8", "Reads of tags a second, 8 clients", ",.0f", least=1.0),
    Row("status_reads_1", "Reads of status a second, 1 client", ",.0f", least=1.0),
    Row("status_reads_8", "Reads of status a second, 8 clients", ",.0f", least=1.0),
    Row("memory_idle", "Memory, idle, MiB", ".0f", most=0.75, only_at=256),
    Row("memory_loaded", "Memory after load, MiB", ".0f", most=0.5, only_at=256),
    Row("cpu_idle", "Idle CPU, % of a core", ".1f"),
    Row("start", "Start until OPC UA answers, s", ".2f", most=1.0, only_at=256),
)


def report(terminals: int, ours: list[Figures], theirs: list[Figures]) -> None:
    rows = []
    for row in ROWS:
        mine, other = (statistics.median(run[row.key] for run in runs) for runs in (ours, theirs))
        ratio = mine / other if other else float("inf")
        figures = (format(mine, row.layout), format(other, row.layout), f"{ratio:.2f}")
        rows.append((row.title, *figures, row.verdict(ratio, terminals)))
    mine, other = (min(run["burst"] for run in runs) for runs in (ours, theirs))
    verdict = f"all: {'met' if mine == BURST else 'MISSED'}"
    rows.append((f"Keys of a burst of {BURST:,} that Modbus gets", f"{mine:,}", f"{other:,}", "", verdict))
    print_table((f"Terminals: {terminals}", Ours.name, NodeRed.name, "Ratio", "Target"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peer", description=__doc__)
    parser.add_argument("--terminals", type=int, nargs="+", default=[1, 32, 256])
    parser.add_argument("--runs", type=int, default=3, help="of each contender; the median counts")
    arguments = parser.parse_args()
    if not PROGRAM.exists():
        parser.error("Node-RED is not installed; `make bench` installs it with npm")
    logging.disable(logging.WARNING)
    print(f"{machine()}. Median of {arguments.runs} run(s).\n", flush=True)
    for terminals in arguments.terminals:
        runs = [measure((Ours, NodeRed), terminals) for _ in range(arguments.runs)]
        report(terminals, [mine for mine, _ in runs], [other for _, other in runs])


if __name__ == "__main__":
    main()
