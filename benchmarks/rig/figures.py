"""Percentiles, and the tables that the benchmarks print."""

import os
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path


def milliseconds(seconds: Iterable[float], percentile: int) -> float:
    ordered = sorted(seconds)
    return 1000 * ordered[min(len(ordered) * percentile // 100, len(ordered) - 1)]


def print_table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As Markdown, for the manual."""
    table = [heading, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    for row in table:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |")
    print(flush=True)


def machine() -> str:
    names = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    processor = names[0].partition(": ")[2] if names else platform.machine()
    kernel = platform.release().partition("-")[0]
    return f"{os.cpu_count()} cores of {processor}, Linux {kernel}, Python {platform.python_version()}"
