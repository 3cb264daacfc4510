"""Gateways with terminals of their own on one PostgreSQL, in this process."""

import asyncio
import logging
from contextlib import closing

import pytest

from gateway.content.drafts import read_draft_content
from gateway.content.libraries import content_of
from gateway.content.publishing import Publisher
from gateway.core.input.reports import KeyDown
from gateway.core.problems import InputError
from gateway.service import start_checks as opening
from gateway.service.redundancy import ownership as tenure
from gateway.service.redundancy.checks import claims
from gateway.service.redundancy.standby import Standby
from gateway.service.startup import running
from gateway.store.database import Database
from gateway.store.locks import LockSession
from gateway.store.revisions import Content, ContentKind, Origin, Revisions
from tests.support.postgresql import query
from tests.support.waiting import until
from tests.support.works import Works

PAGES, MESSAGES = ContentKind.PAGES, ContentKind.MESSAGES


@pytest.fixture
def url(postgresql, monkeypatch):
    monkeypatch.setattr(opening, "FENCE_SECONDS", 0.3)
    return postgresql.new_database()


@pytest.fixture
def halls(tmp_path, url):
    made = [
        Works(tmp_path / name, name, database=url, libraries={"plant": None}) for name in ("east", "west")
    ]
    for works in made:
        works.terminals[works.folder.name]["library"] = "plant"
    made[0].tags("east")["level"] = {"type": "uint16", "initial": 7}
    return made


def publish(works, kind, name, content):
    plant = works.plant()
    with closing(Database(plant.database_url)) as database:
        draft = read_draft_content(kind, content, "draft")
        return Publisher(plant, database, kind, name).publish(draft, Origin("ann"), force=True)


def screen(terminal):
    return "\n".join(terminal.view().screen.text())


async def test_a_name_or_a_line_belongs_to_one_gateway_at_a_time(halls, url):
    east, west = halls
    east.links["east"]["port"] = "socket://127.0.0.1:1"
    east.terminals["east"]["disabled"] = True  # so that nothing connects
    async with running(east.plant()) as first:
        west.add("east", link="spare", disabled=True)
        west.links["spare"]["port"] = "socket://localhost:1"
        with pytest.raises(InputError, match=r"(?s)drives the line at.*has a terminal 'east'"):
            async with running(west.plant()):
                pass
        entry = west.terminals.pop("east")
        async with running(west.plant()) as second:
            west.terminals["east"] = entry
            with pytest.raises(InputError, match=r"gateway.yaml:\d+: another gateway"):
                await west.reload(second)

            first.terminals["east"].handle(KeyDown(ord("a")))
            east.add("other")
            del east.terminals["east"]
            await east.reload(first)
            await until(lambda: len(query(url, "SELECT 1 FROM pg_locks WHERE locktype = 'advisory'")) <= 4)
            await west.reload(second)
            assert second.terminals["east"].queue.head.code == ord("a")


def test_shared_retained_tags_are_claimed_too(halls):
    halls[0].tags("east")["shift"]["retain"] = True
    assert list(claims(halls[0].plant())) == ["terminal east", "mapping east.yaml"]


async def test_a_gateway_whose_name_was_taken_during_an_outage_writes_nothing_until_it_is_free(
    halls, url, monkeypatch, caplog
):
    monkeypatch.setattr(tenure, "FENCE_SECONDS", 0.1)
    async with running(plant := halls[0].plant()) as gateway:
        east = gateway.terminals["east"]
        with closing(LockSession(plant.database_url, 60)) as rival:
            with gateway.tenure._using:  # so that the rival is first
                query(url, "SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory'")
                rival.wait_for("terminal east")
            await until(lambda: "another gateway claimed terminal east" in caplog.text)
            east.handle(KeyDown(ord("a")))
            await until(lambda: east.queue.database_down and east.queue.head)
            assert query(url, "SELECT code FROM events") == []
        await until(lambda: not east.queue.database_down)
        assert query(url, "SELECT code FROM events") == [(ord("a"),)]


async def test_messages_for_tags_of_another_gateway_break_neither_its_updates_nor_its_start(halls):
    east, west = halls
    theirs = {"number": 1, "text": "Level {level:1d} at {speed:3d}", "trigger": "level"}
    async with running(east.plant()) as first, running(west.plant()) as second:
        publish(east, MESSAGES, "plant", content_of([theirs, {"number": 2, "text": "For all"}]))
        await until(lambda: "Level 7" in screen(first.terminals["east"]))
        await until(lambda: second.terminals["west"].show_message(2))

        with pytest.raises(InputError, match="message 3: unknown tag 'levle'"):
            publish(west, MESSAGES, "plant", content_of([theirs, {"number": 3, "text": "{levle}"}]))
        publish(west, MESSAGES, "plant", content_of([theirs, {"number": 3, "text": "New"}]))
        await until(lambda: first.terminals["east"].show_message(3))
        assert "does not fit the tags" in str((await west.reload(second)).warnings)

        del east.tags("east")["level"]
        with pytest.raises(InputError, match="message 1: unknown tag 'level'"):
            await east.reload(first)

    async with running(west.plant()) as second:
        second.terminals["west"].show_message(1)
        assert "Level ??? at ---" in screen(second.terminals["west"])


async def test_pages_for_tags_of_another_gateway_leave_it_on_the_last_that_fit(halls, caplog):
    east, west = halls
    async with running(west.plant()) as second:
        publish(east, PAGES, "main", Content("pages: [{number: 1, text: 'Level {level}'}]"))
        await until(lambda: "does not fit" in caplog.text)
        assert "revision 1 is used in place of 2" in str((await west.reload(second)).warnings)
    async with running(west.plant()) as second:
        assert "Speed" in screen(second.terminals["west"])


async def test_an_old_copy_of_a_file_on_another_machine_does_not_undo_a_newer_one(halls, caplog):
    east, west = halls
    async with running(east.plant()) as first:
        east.pages["pages"][0]["text"] += "\nNewer"
        await east.reload(first)
    async with running(west.plant()) as second:
        assert "Newer" in screen(second.terminals["west"])
    assert "is the old revision 1" in caplog.text


async def test_a_gateway_whose_event_loop_hangs_gives_up_the_lock(tmp_path, url, monkeypatch):
    works = Works(tmp_path, "mixer", database=url, redundancy={"group": "hall"})
    monkeypatch.setattr(tenure, "SUCCESSION_SECONDS", 0)
    async with running(plant := works.plant()) as gateway:
        monkeypatch.setattr(tenure, "HUNG_SECONDS", 0.3)
        with closing(LockSession(plant.database_url, 60)) as standby:
            standby.wait_for(tenure.group_lock("hall"))  # this is the hang
        assert gateway.tenure.lapsed


async def test_a_standby_checks_a_reload_and_takes_over_with_it(tmp_path, url, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "gateway")
    works, hangups = Works(tmp_path, "mixer", database=url, redundancy={"group": "hall"}), asyncio.Event()
    standby = Standby(works.plant())
    with closing(LockSession(standby.plant.database_url, 60)) as active:
        active.wait_for(tenure.group_lock("hall"))
        waiting = asyncio.create_task(standby.wait(hangups))
        for change, outcome in (
            (lambda: works.add("packer"), "reloaded"),
            (lambda: works.config.update(redundancy={"group": "yard"}), "`redundancy.group` needs a restart"),
        ):
            change()
            works.write()
            hangups.set()
            await until(lambda: outcome in caplog.text)  # noqa: B023
        assert not waiting.done()
    (await waiting).close()
    assert list(standby.plant.terminals) == ["mixer", "packer"]


def test_a_reload_of_a_standby_keeps_a_published_edit(tmp_path, url, caplog):
    works = Works(tmp_path, "mixer", database=url, redundancy={"group": "hall"})
    standby = Standby(works.plant())
    standby._reload()
    publish(works, PAGES, "main", Content("pages: [{number: 1, text: Published}]"))
    works.pages["pages"][1]["text"] = "By hand"
    works.write()
    standby._reload()
    assert "would discard page set 'main' revision 2" in caplog.text
    with closing(Database(standby.plant.database_url)) as database:
        assert Revisions(database).newest(PAGES, "main").number == 2


def test_redundancy_needs_postgresql_and_warns_of_local_ports(tmp_path):
    works = Works(tmp_path, "mixer", redundancy={"group": "hall"})
    works.links["mixer"]["port"] = "tty"
    assert [(fault.cause, fault.warning) for fault in works.plant().faults] == [
        ("a standby needs a database that both gateways reach", False),
        ("a gateway on another machine cannot reach this port", True),
    ]
