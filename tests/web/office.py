"""A gateway in this process with its console, and clients of it."""

import asyncio
import json
from contextlib import asynccontextmanager

import httpx
from websockets.asyncio.client import connect

from gateway.core.input.reports import State
from gateway.service.startup import running
from gateway.store import users
from gateway.store.database import Database
from tests.support.programs import free_port
from tests.support.waiting import PATIENCE, until
from tests.support.works import Works

PASSWORD = "correct horse"


class Office(Works):
    """It has the terminal `mixer`, the library `plant`, and a user named after each role but stand-in."""

    def __init__(self, folder, stack):
        self.port, self._stack = free_port(), stack
        self.url = f"http://127.0.0.1:{self.port}"
        super().__init__(folder, web={"listen": f"127.0.0.1:{self.port}"}, libraries={"plant": "plant.csv"})
        self.files["plant.csv"] = (
            "number,text,priority\n1,Hopper low,\n2,Speed {speed:5d},7\n12,Door 1 open,\n"
        )
        self.add("mixer", library="plant")

    async def start(self, roles=(users.Role.VIEWER, users.Role.OPERATOR, users.Role.ADMIN), **options):
        plant = self.plant()
        self.database = Database(plant.database_url)
        self._stack.callback(self.database.close)
        self.database.migrate()
        for role in roles:
            users.add_user(self.database, role.value, role, PASSWORD)
        self.gateway = await self._stack.enter_async_context(running(plant, **options))
        self.mixer = self.gateway.terminals["mixer"]
        if self.links["mixer"]["port"] == "emulated":
            await until(lambda: self.mixer.state in (State.ONLINE, State.UNVERIFIED))
        return self

    async def client(self, role=None, **options):
        client = httpx.AsyncClient(
            base_url=self.url, timeout=60, trust_env=False, **{"verify": False} | options
        )
        self._stack.push_async_callback(client.aclose)
        if role is not None:
            login = await client.post("/api/session", json={"name": role, "password": PASSWORD})
            client.headers["X-CSRF-Token"] = login.json()["csrf_token"]
        return client

    @asynccontextmanager
    async def tab(self, client, terminal="mixer", **options):
        cookies = {"Cookie": "; ".join(f"{name}={value}" for name, value in client.cookies.items())}
        address = f"ws://127.0.0.1:{self.port}/api/terminals/{terminal}/live"
        options = {"origin": self.url, "additional_headers": cookies, "proxy": None} | options
        async with connect(address, open_timeout=PATIENCE, **options) as socket:
            tab = Tab(socket)
            try:
                await until(lambda: tab.screens)
                yield tab
            finally:
                tab.listening.cancel()

    async def audited(self, client, action):
        async def entries():
            return (await client.get("/api/audit", params={"action": action})).json()

        return [(each["actor"], each["subject"], each["detail"]) for each in await until(entries)]


class Tab:
    """Speaks the live connection as the page does."""

    def __init__(self, socket):
        self.socket, self.seen, self.silent = socket, 0, False
        self.screens, self.notices = [], []
        self.listening = asyncio.create_task(self._listen())

    async def _listen(self):
        async for text in self.socket:
            tick = json.loads(text)
            self.screens += ["\n".join(tick["frame"]["rows"])] if "frame" in tick else []
            self.notices += [tick["notice"]] if "notice" in tick else []
            if not self.silent:
                self.seen = tick["time"]
                await self.say("alive")

    async def say(self, kind, **control):
        await self.socket.send(json.dumps({"type": kind, "seen": self.seen, "control": control or None}))

    async def tap(self, **control):
        await self.say("down", **control)
        await self.say("up", **control)

    async def shows(self, text):
        await until(lambda: text in self.screens[-1])
