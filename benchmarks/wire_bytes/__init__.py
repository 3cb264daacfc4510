"""Bytes on the serial line: against ncurses, against two yardsticks, and ahead of the echo of a key.

    python -m benchmarks.wire_bytes

Everything runs on a simulated clock, so the figures are the same on any machine with the same ncurses.
"""

from benchmarks.wire_bytes.report import main

__all__ = ["main"]
