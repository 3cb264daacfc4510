"""Changes reach a service that is running in this process."""

import logging
import threading
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pytest

from gateway.content.libraries import content_of
from gateway.core.terminal import Terminal
from gateway.service import content
from gateway.service import database_polling as polling
from gateway.service.loading import load_plant
from gateway.service.schedules import Schedules
from gateway.service.startup import running
from gateway.store.database import Database
from gateway.store.revisions import Content, ContentKind, Origin, Revisions
from tests.support.waiting import until


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(polling, "POLL_SECONDS", 0.005)


def screen(terminal: Terminal):
    return "\n".join(terminal.view().screen.text())


def write(file, text):
    Path(file).write_text(text)


def store_unchecked(site, kind, name, body, after):
    """As another gateway does, which has checked it against other terminals."""
    with closing(Database(load_plant(site.config).database_url)) as database:
        Revisions(database).publish(kind, name, body, Origin("elsewhere"), after=after)


async def test_new_revisions_reach_the_screen_and_are_prepared_off_the_loop(site, cli, monkeypatch):
    threads = set()
    for name in ("fit_to_terminals", "check_against_terminals"):
        real = getattr(content, name)
        monkeypatch.setattr(
            content, name, lambda *a, real=real: threads.add(threading.current_thread()) or real(*a)
        )
    async with running(load_plant(site.config)) as gateway:
        mixer = gateway.terminals["mixer"]
        mixer.show_message(1)
        assert "Hopper level low" in screen(mixer)

        write("new.csv", "number,text\n1,Silo empty\n9,Nine\n")
        cli("messages import plant new.csv")
        await until(lambda: "Silo empty" in screen(mixer))
        assert (mixer.show_message(2), mixer.show_message(9)) == (False, True)

        site.edit("mappings/mixer.pages.yaml", "MIXER 1", "BLENDER")
        cli("pages import mixer mappings/mixer.pages.yaml")
        await until(lambda: "BLENDER" in screen(mixer))

        cli("messages rollback plant 1")
        await until(lambda: "Unknown message 9" in screen(mixer))
    assert threads and threading.current_thread() not in threads


async def test_a_revision_that_does_not_fit_is_logged_once_and_changes_nothing(site, caplog):
    async with running(load_plant(site.config)) as gateway:
        mixer = gateway.terminals["mixer"]
        mixer.show_message(1)
        misfit = {"number": 2, "text": "{elsewhere}"}
        store_unchecked(site, ContentKind.PAGES, "mixer", Content("pages: ["), 1)
        store_unchecked(
            site, ContentKind.MESSAGES, "plant", content_of([{"number": 1, "text": "A"}, misfit]), 1
        )
        await until(lambda: caplog.text.count("does not fit") == 2)
        assert "MIXER 1" in screen(mixer) and "Hopper level low" in screen(mixer)

        store_unchecked(site, ContentKind.MESSAGES, "plant", content_of([{"number": 1, "text": "Mended"}]), 2)
        await until(lambda: "Mended" in screen(mixer))
    assert caplog.text.count("does not fit") == 2
    assert "message 2: unknown tag 'elsewhere'" in caplog.text


async def test_a_database_that_fails_is_logged_once_and_followed_again(site, cli, caplog, monkeypatch):
    failures = []

    def fail(self):
        failures.append(1)
        raise OSError("gone")

    async with running(load_plant(site.config)) as gateway:
        with monkeypatch.context() as patch:
            patch.setattr(Revisions, "newest_numbers", fail)
            await until(lambda: len(failures) > 3)
        write("new.csv", "number,text\n77,Back\n")
        cli("messages import plant new.csv")
        await until(lambda: gateway.terminals["mixer"].show_message(77))
    assert caplog.text.count("cannot read revisions") == 1


async def test_a_published_schedule_posts_its_message(site, cli, monkeypatch):
    now = [datetime(2023, 1, 2, 5, 59)]
    schedules = Schedules(lambda: now[0])
    monkeypatch.setattr(content, "Schedules", lambda: schedules)
    async with running(load_plant(site.config)) as gateway:
        mixer = gateway.terminals["mixer"]
        write("new.csv", "number,text,schedule\n50,Early shift,0 6 * * 1\n")
        cli("messages import plant new.csv")
        await until(lambda: mixer.show_message(50))
        mixer.show_message(0)
        assert "Early shift" not in screen(mixer)
        now[0] = datetime(2023, 1, 2, 6, 0)
        schedules.post_due()
        assert "Early shift" in screen(mixer)


async def test_the_log_says_when_a_start_up_supersedes_an_edit(site, cli, caplog):
    write("edit.csv", "number,text\n1,edited\n")
    cli("messages import plant edit.csv --author ann")
    site.edit("mappings/plant.messages.csv", "Hopper", "Silo")
    with caplog.at_level(logging.WARNING):
        async with running(load_plant(site.config)):
            assert "supersedes library 'plant' revision 2 (ann" in caplog.text
