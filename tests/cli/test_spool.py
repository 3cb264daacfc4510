"""A reader of the log that stops, leaves or comes back."""

import io
import json
import os
import signal
import subprocess
import threading
from contextlib import suppress

import pytest

from gateway.cli.spool import Spool
from tests.support.processes import GATEWAY, PATIENCE, Mbpoll, eventually
from tests.support.programs import program
from tests.support.site import Site


class Reader(io.RawIOBase):
    """Takes three bytes at a time."""

    def __init__(self):
        self.taken, self.gone = b"", False
        self.asked, self.reading = threading.Event(), threading.Event()

    def write(self, data):
        self.asked.set()
        self.reading.wait()
        if self.gone:
            raise BrokenPipeError
        self.taken += data[:3]
        return len(data[:3])


@pytest.fixture
def reader():
    return Reader()


@pytest.fixture
def spool(reader):
    return Spool(reader, lambda lines: b"lost %d\n" % lines, limit=12)


def test_lines_past_the_limit_are_counted_in_their_place(spool, reader):
    spool.write(b"first\n")
    assert reader.asked.wait(PATIENCE)
    for line in (b"second\n", b"too long\n", b"x\n", b"two\nlines\n"):
        spool.write(line)
    assert not spool.drain(0)
    reader.reading.set()
    assert spool.drain(PATIENCE)
    spool.write(b"later\n")
    assert spool.drain(PATIENCE)
    assert reader.taken == b"first\nsecond\nlost 4\nlater\n"


def test_a_new_reader_is_told_what_it_missed(spool, reader):
    reader.gone = True
    reader.reading.set()
    for line in (b"a\n", b"b\n"):
        spool.write(line)
        assert spool.drain(PATIENCE)
    reader.gone = False
    spool.write(b"c\n")
    assert spool.drain(PATIENCE)
    assert reader.taken == b"lost 2\nc\n"


@pytest.mark.parametrize("comes_back", [False, True])
def test_the_service_runs_and_stops_with_a_full_pipe(tmp_path, comes_back):
    site = Site(tmp_path, opcua=False)
    program("mbpoll")
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while os.write(writing, b"\n" * 4096):
            pass
    os.set_blocking(writing, True)
    command = [GATEWAY, "run", site.config, "-v", "--log-format", "json"]
    service = subprocess.Popen(command, stdout=writing, stderr=writing)
    os.close(writing)

    def is_online():
        with suppress(AssertionError):
            return Mbpoll(site.modbus_port).read(0) == [1]

    with open(reading) as pipe:
        try:
            eventually(is_online)
            service.send_signal(signal.SIGTERM)
            lines = [line for line in pipe.read().splitlines() if line] if comes_back else None
            assert service.wait(PATIENCE) == 0
        finally:
            service.kill()
    if comes_back:
        lines.remove("gateway ready")
        assert any("mixer" in json.loads(line)["message"] for line in lines)
