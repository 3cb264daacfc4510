"""The installed `gateway` command, and outside programs, as a user runs them."""

import json
import queue
import re
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from tests.support.programs import program
from tests.support.waiting import PATIENCE, eventually

GATEWAY = str(Path(sys.executable).with_name("gateway"))


def gateway(*arguments, **options):
    """Run a command to its end."""
    command = [GATEWAY, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE * 2, **options)


class Process:
    def __init__(self, *command, **options):
        self._errors = tempfile.NamedTemporaryFile("w+")  # noqa: SIM115
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._errors}
        self.popen = subprocess.Popen(list(map(str, command)), text=True, **pipes, **options)
        self._lines, self.was_touched = queue.Queue(), False
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        for line in self.popen.stdout:
            self._lines.put(line.rstrip("\n"))
        self._lines.put(None)

    @property
    def log(self):
        return Path(self._errors.name).read_text()

    def line(self):
        line = self._lines.get(timeout=PATIENCE)
        assert line is not None, f"it ended:\n{self.log}"
        return line

    def ask(self, command):
        self.popen.stdin.write(command + "\n")
        self.popen.stdin.flush()
        return self.line()

    def do(self, *commands):
        """Operate an emulator."""
        for command in commands:
            assert self.ask(command) == "ok"

    def rows(self):
        return [row.rstrip() for row in json.loads(self.ask("screen"))["rows"]]

    def shows(self, text):
        return eventually(lambda: any(text in row for row in self.rows()))

    def stop(self, how=signal.SIGTERM):
        """Returns its exit code."""
        self.popen.send_signal(how)
        return self.popen.wait(PATIENCE)


class Processes:
    """Starts processes, and ends those that a test leaves."""

    def __init__(self):
        self._started = []

    def start(self, *command, **options):
        self._started.append(Process(*command, **options))
        return self._started[-1]

    def run(self, config, **options):
        process = self.start(GATEWAY, "run", config, **options)
        assert process.line() == "gateway ready"
        return process

    def emulate(self, model, port, *arguments):
        process = self.start(GATEWAY, "emulate", model, "--port", port, *arguments)
        assert process.line().startswith("emulator ready on ")
        return process

    def close(self):
        for process in self._started:
            process.stop(signal.SIGKILL)
            print(process.log, end="")


class Mbpoll:
    """Tables are as mbpoll numbers them: 0 coils, 1 discrete inputs, 3 input and 4 holding registers."""

    def __init__(self, port, unit=1):
        self._command = [program("mbpoll"), "-1", "-0", "-o", "10", "-p", str(port), "-a", str(unit)]

    def read(self, address, count=1, table=4):
        output = self._run(table, address, "-c", count, "127.0.0.1")
        return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", output, re.MULTILINE)]

    def write(self, address, *values, table=4):
        self._run(table, address, "127.0.0.1", *values)

    def _run(self, table, address, *rest):
        command = [*self._command, *map(str, ["-t", table, "-r", address, *rest])]
        result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout
