"""`gateway user`."""

from contextlib import closing

from typer.testing import CliRunner

from gateway.cli.app import app
from gateway.store.database import Database
from gateway.store.users import authenticate
from tests.support.works import Works


def test_a_piped_password_may_come_from_a_file_that_windows_saved(tmp_path):
    plant = Works(tmp_path, "mixer").plant()
    command = ["user", "add", "scada", "--role", "viewer", "--config", str(plant.path)]
    CliRunner().invoke(app, command, input=b"\xef\xbb\xbfcorrect horse\r\n", catch_exceptions=False)
    with closing(Database(plant.database_url)) as database:
        assert authenticate(database, "scada", "correct horse").name == "scada"
