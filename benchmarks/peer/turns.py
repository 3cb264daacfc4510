"""Gives the contenders the machine by turns.

A shared machine's speed can halve within a minute. So the turns are a few seconds long, and whichever
contender is not being measured is suspended.
"""

import gc
import math
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks.peer.contender import Contender
from benchmarks.peer.measures import ROUNDS, Figures, Subject
from benchmarks.rig.ptys import Ptys
from benchmarks.rig.service import started


def measure(kinds: Sequence[type[Contender]], terminals: int, effort: float = 1.0) -> list[Figures]:
    with ExitStack() as stack:
        gc.disable()  # our own pauses would count against the contenders
        stack.callback(gc.enable)
        subjects = [_start(kind, terminals, effort, stack) for kind in kinds]
        rounds = math.ceil(ROUNDS * effort)
        for step in [*[Subject.sample_queue] * rounds, *[Subject.sample] * rounds, Subject.finish]:
            for subject in subjects:
                _take_turn(subject, step)
        return [subject.figures for subject in subjects]


def _start(kind: type[Contender], terminals: int, effort: float, stack: ExitStack) -> Subject:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    ptys = stack.enter_context(closing(Ptys(terminals)))
    contender = kind(folder, ptys.paths)
    subject = Subject(contender, stack.enter_context(started(contender.command, folder)), ptys, effort)
    subject.begin(stack)
    subject.service.process.suspend()
    return subject


def _take_turn(subject: Subject, step: Callable[[Subject], None]) -> None:
    subject.service.process.resume()
    subject.settle()
    step(subject)
    subject.service.process.suspend()
