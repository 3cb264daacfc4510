"""Follows the manual as a reader does: every shell block that can run, against one `gateway run`.

Only the port numbers are changed. In shown output, white space does not count. A comment that says
`the screen shows "..."` is checked on the emulated terminal.
"""

import os
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import httpx

from tests.docs.manual import PAGES, page
from tests.docs.shell import SHELL_BLOCKS, can_run, commands_of
from tests.support.processes import PATIENCE, Mbpoll, Processes, eventually
from tests.support.programs import free_port, program

PASSWORD = "correct horse"
# The README starts the gateway, the PLC guide shows the first sequence numbers, the API example uploads
# the sheet that messages.md exports, and a restore needs the gateway stopped.
FIRST = ["README.md", "docs/guides/plc.md", "docs/guides/scada.md", "docs/messages.md"]
LAST = ["docs/operations.md"]
DIFFERS_BY_RUN = r"terminal-gateway \S+, process \d+, active for [\d:]+"


class Reader:
    def __init__(self, folder, processes):
        self.folder, self.processes, self.scratch = folder, processes, folder
        self.ports = {usual: str(free_port()) for usual in ("5020", "4840", "8080", "4001")}
        self.environment = {"PATH": os.environ["PATH"], "HOME": str(folder), "LANG": "C.UTF-8"}
        self.console = httpx.Client(
            base_url=self.localised("http://127.0.0.1:8080/api"), timeout=PATIENCE, trust_env=False
        )
        self.service = None

    def localised(self, text):
        text = text.replace("/tmp/", f"{self.scratch}/")
        return re.sub(rf"\b({'|'.join(self.ports)})\b", lambda port: self.ports[port[0]], text)

    def type(self, command):
        text = self.localised(command.text)
        match command.words:
            case [".", ".venv/bin/activate"]:
                self.environment["PATH"] = f"{Path(sys.executable).parent}:{self.environment['PATH']}"
            case ["cd", folder]:
                self.folder /= folder
            case ["gateway", "run", config]:
                path = self.folder / config
                path.write_text(self.localised(path.read_text()))
                self.service = self._start(text, "gateway ready")
                self._log_in()
            case ["gateway", "emulate", *_]:
                self._start(text, "emulator ready on ")
            case ["gateway", "restore", *_]:
                assert self.service.stop() == 0
                self._run(command, text)
            case ["gateway" | "mbpoll" | "curl" | "python", *_]:
                self._run(command, text)
            case _:
                raise AssertionError(f"{command}: run it here, or give its reason in CANNOT_RUN")
        if shown := re.search(r'# the screen shows "(.*)"', text):
            eventually(lambda: shown[1] in self.screen())

    def _start(self, text, ready):
        process = self.processes.start("bash", "-c", f"exec {text}", cwd=self.folder, env=self.environment)
        assert process.line().startswith(ready)
        return process

    def _run(self, command, text):
        result = subprocess.run(
            ["bash", "-o", "pipefail", "-c", text],
            cwd=self.folder,
            env=self.environment,
            input=PASSWORD + "\n",
            capture_output=True,
            text=True,
            timeout=PATIENCE * 2,
        )
        assert result.returncode == 0, f"{command}\n{result.stdout}{result.stderr}"
        if command.output is not None:
            assert comparable(result.stdout) == comparable(self.localised(command.output)), str(command)

    def _log_in(self):
        code = eventually(lambda: re.search(r"one-time code (\S+)", self.service.log))[1]
        self.post("/session/first-admin", code=code, name="admin", password=PASSWORD)
        self.console.cookies.clear()
        session = self.post("/session", name="admin", password=PASSWORD).json()
        self.console.headers["X-CSRF-Token"] = session["csrf_token"]
        eventually(lambda: "[START]" in self.screen())
        eventually(lambda: Mbpoll(self.ports["5020"]).read(0) == [1])

    def post(self, route, **body):
        return self.console.post(route, json=body or None).raise_for_status()

    def screen(self):
        rows = self.console.get("/terminals/mixer/screen").raise_for_status().json()["rows"]
        return "\n".join(rows)

    def waiting(self):
        return self.console.get("/terminals/mixer").raise_for_status().json()["events_waiting"]

    def click_start(self):
        before = self.waiting()
        self.post("/terminals/mixer/tap", row=5, column=3)
        eventually(lambda: self.waiting() == before + 2)
        eventually(lambda: Mbpoll(self.ports["5020"]).read(16) != [0])  # it is offered only once committed


def comparable(output):
    return [line.split() for line in re.sub(DIFFERS_BY_RUN, "", output).splitlines() if line.strip()]


def add_the_level_tag(reader):
    guide, mappings = page("guides/plc"), reader.folder / "mappings"
    (placeholder,) = (code for code in guide.code if "{level" in code)
    for name, old, new in (
        ("mixer.yaml", "tags:\n", guide.block("yaml").text),
        ("mixer.pages.yaml", "\n\n      [START]", f"\n      {placeholder}\n      [START]"),
    ):
        (mappings / name).write_text((mappings / name).read_text().replace(old, new, 1))


def operate_and_save_the_script(reader):
    (reader.folder / "take.py").write_text(reader.localised(page("guides/scada").block("python").text))
    # This guide starts from an empty queue, and the PLC guide has left the release in it.
    modbus = ["-1", "-0", "-p", reader.ports["5020"], "-r", "64", "127.0.0.1", "2"]
    subprocess.run([program("mbpoll"), *modbus], check=True, capture_output=True, timeout=PATIENCE)
    reader.click_start()
    for key in ("4", "2", "ENTER"):
        reader.post("/terminals/mixer/tap", key=key)
    eventually(lambda: reader.waiting() == 3)


def make_a_token(reader):
    reader.environment["TOKEN"] = reader.post("/tokens", name="script", role="admin").json()["token"]


# What the text tells the reader to do by hand, before the command that begins like this.
BY_HAND = {
    ("docs/guides/plc.md", "mbpoll -1 -0 -q -p 5020 -r 16 -c 3"): Reader.click_start,
    ("docs/guides/plc.md", "gateway check"): add_the_level_tag,
    ("docs/guides/plc.md", "mbpoll -1 -0 -q -p 5020 -r 104"): lambda reader: reader.post("/reload"),
    ("docs/guides/scada.md", "python take.py"): operate_and_save_the_script,
    ("docs/web.md", "curl"): make_a_token,
}


def test_the_commands_work_and_print_what_is_shown(tmp_path):
    program("mbpoll"), program("curl")
    order = [*FIRST, *(name for name in PAGES if name not in FIRST + LAST), *LAST]
    runnable = sorted(filter(can_run, SHELL_BLOCKS), key=lambda block: order.index(block.page))
    by_hand = dict(BY_HAND)
    with closing(Processes()) as processes:
        reader = Reader(tmp_path, processes)
        with closing(reader.console):
            for command in (command for block in runnable for command in commands_of(block)):
                for name, start in list(by_hand):
                    if name == command.block.page and command.text.startswith(start):
                        by_hand.pop((name, start))(reader)
                reader.type(command)
        assert "Traceback" not in reader.service.log
    assert not by_hand, "the manual no longer has these commands"
