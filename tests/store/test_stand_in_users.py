"""Format 0005: a stand-in's terminals and its kept logins."""

import json
import zipfile
from contextlib import closing

import pytest
from alembic import command

from gateway.store import users
from gateway.store.backups import back_up, restore
from gateway.store.database import Database, _alembic_config, sqlite_url
from gateway.store.kept_logins import KeptLogin, list_logins, save_logins
from gateway.store.users import Role, User

OLD = User("scada", Role.OPERATOR, "its hash")


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    monkeypatch.setattr(users, "hash_secret", str.upper)


def write_old(database, version):
    with database.write() as connection:
        config = _alembic_config()
        config.attributes["connection"] = connection
        command.upgrade(config, version)
        connection.exec_driver_sql("INSERT INTO users VALUES ('scada', 'operator', 'its hash')")


def add_tablet(database):
    users.add_user(database, "tablet", Role.STAND_IN, "correct horse", ["öl-2", "mixer"])
    save_logins(database, {"digest": KeptLogin("tablet", "print", 5.0)})


def assert_has_both(database):
    tablet = User("tablet", Role.STAND_IN, "CORRECT HORSE", ("mixer", "öl-2"))
    assert users.list_users(database) == [OLD, tablet]
    assert list_logins(database) == {"digest": ("tablet", "print", 5.0)}


@pytest.mark.parametrize("version", ["0003", "0004"])
@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_an_older_database_keeps_its_users_and_takes_a_stand_in(kind, version, tmp_path, request):
    url = sqlite_url(tmp_path / "a.db") if kind == "sqlite" else request.getfixturevalue(kind).new_database()
    with closing(Database(url)) as database:
        write_old(database, version)
        database.migrate()
        add_tablet(database)
        assert_has_both(database)
        users.set_role(database, "tablet", Role.VIEWER)
        assert (users.find_user(database, "tablet").terminals, list_logins(database)) == ((), {})


def test_an_old_backup_restores_and_a_new_one_holds_the_stand_ins(tmp_path):
    file, data = tmp_path / "data" / "gateway.db", tmp_path / "data"
    with closing(Database(sqlite_url(tmp_path / "old.db"))) as database:
        write_old(database, "0003")
    with zipfile.ZipFile(tmp_path / "old.zip", "w") as archive:
        archive.writestr("backup.json", json.dumps({"format": 1, "made": "2026-01-01T00:00:00+00:00"}))
        archive.write(tmp_path / "old.db", "gateway.db")
    restore(tmp_path / "old.zip", data, file)
    with closing(Database(sqlite_url(file))) as database:
        database.migrate()
        add_tablet(database)
    back_up(tmp_path / "new.zip", data, file)
    file.unlink()
    restore(tmp_path / "new.zip", data, file)
    with closing(Database(sqlite_url(file))) as database:
        assert_has_both(database)
