"""Merges Modbus points into as few reads as the PLC accepts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import groupby

from gateway.core.tags.values import ValueRefused
from gateway.core.view import Value
from gateway.modbus.address import Table
from gateway.modbus.codec import from_words
from gateway.plc.points import Point
from gateway.plc.transport import Readings, Refused

BITS_PER_REGISTER = 16

_Decoder = Callable[[bytes], Value]


@dataclass(frozen=True, slots=True)
class Span:
    """One request. Its points are in address order, and none is ever cut in two."""

    points: tuple[Point, ...]
    _count: int = field(init=False, repr=False, compare=False)
    _decoders: list[tuple[Point, _Decoder]] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        decoders = [
            (point, _decoder(point, 2 * (point.address.number - self.start))) for point in self.points
        ]
        object.__setattr__(self, "_decoders", decoders)
        object.__setattr__(self, "_count", max(map(_end, self.points)) - self.start)

    @property
    def table(self) -> Table:
        return self.points[0].address.table

    @property
    def start(self) -> int:
        return self.points[0].address.number

    @property
    def count(self) -> int:
        return self._count

    def decode(self, values: list[int]) -> Readings:
        """From the registers or bits that its read gave."""
        data, readings = from_words(*values), Readings()
        for point, decode in self._decoders:
            try:
                readings[point] = decode(data)
            except ValueRefused as refusal:
                readings[point] = Refused(str(refusal))
        return readings

    def split(self) -> tuple["Span", ...]:
        """In two at the widest gap, where a hole in the PLC's memory is likeliest. Empty if it cannot be."""
        points, middle = self.points, len(self.points) / 2
        cuts = [at for at in range(1, len(points)) if _extent(points[at]) != _extent(points[at - 1])]
        if not cuts:
            return ()
        cut = max(cuts, key=lambda at: (points[at].address.number - _end(points[at - 1]), -abs(at - middle)))
        return Span(points[:cut]), Span(points[cut:])


def plan_reads(points: Iterable[Point], max_read: int, max_gap: int) -> list[Span]:
    """The limits are in registers. A value longer than `max_read` has a read of its own."""
    spans = []
    ordered = sorted(points, key=lambda point: (point.address.table, _extent(point)))
    for table, members in groupby(ordered, key=lambda point: point.address.table):
        scale = BITS_PER_REGISTER if table.holds_bits else 1
        run: list[Point] = []
        end = 0
        for point in members:
            too_far = point.address.number - end > max_gap * scale
            if run and (too_far or max(end, _end(point)) - run[0].address.number > max_read * scale):
                spans.append(Span(tuple(run)))
                run, end = [], 0
            run.append(point)
            end = max(end, _end(point))
        spans.append(Span(tuple(run)))
    return spans


def _end(point: Point) -> int:
    return point.address.number + point.codec.count


def _extent(point: Point) -> tuple[int, int]:
    return point.address.number, _end(point)


def _decoder(point: Point, at: int) -> _Decoder:
    if (bit := point.address.bit) is None:
        return point.codec.decoder(at)
    return lambda data: point.codec.decode(from_words(int.from_bytes(data[at : at + 2]) >> bit & 1))
