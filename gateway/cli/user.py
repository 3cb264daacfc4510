"""`gateway user`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import ConfigOption
from gateway.cli.databases import migrated_database
from gateway.core.problems import Fault, InputError, suggest

if TYPE_CHECKING:
    from gateway.store.database import Database
    from gateway.store.users import Role

app = typer.Typer(
    no_args_is_help=True,
    help="Users and their roles. A password is asked for, or read from standard input if that is a pipe.",
)

Name = Annotated[str, typer.Argument(metavar="NAME")]
Terminals = Annotated[
    list[str] | None,
    typer.Option("--terminal", metavar="NAME", help="One that a stand-in may press. Repeat it for more."),
]
_ROLES_HELP = "viewer, operator, admin or stand-in."


@app.command()
def add(
    name: Name,
    role: Annotated[str, typer.Option(help=_ROLES_HELP)],
    config: ConfigOption,
    terminals: Terminals = None,
) -> None:
    """Add a user."""
    from gateway.store import users

    chosen = _role(role)
    with _database(config) as database:
        users.check_name(name)
        named = _checked(chosen, terminals, config)
        users.add_user(database, name, chosen, _new_password(), named)
    print(f"Added {name} as {users.role_in_words(chosen, named)}")


@app.command("list")
def list_users(config: ConfigOption) -> None:
    """List the users and their roles."""
    from gateway.store import users

    with _database(config) as database:
        found = users.list_users(database)
    for user in found:
        print(f"{user.role:8}  {user.name}" + (f"  ({', '.join(user.terminals)})" if user.terminals else ""))
    if not found:
        print("No users yet. Make one with `gateway user add`.", file=sys.stderr)


@app.command()
def password(name: Name, config: ConfigOption) -> None:
    """Give a user a new password. A running service ends that user's sessions."""
    from gateway.store import users

    with _database(config) as database:
        users.set_password(database, name, _new_password())
    print(f"Changed the password of {name}")


@app.command("role")
def change_role(
    name: Name,
    role: Annotated[str, typer.Argument(help=_ROLES_HELP)],
    config: ConfigOption,
    terminals: Terminals = None,
) -> None:
    """Give a user another role. A running service ends that user's sessions."""
    from gateway.store import users

    chosen = _role(role)
    with _database(config) as database:
        named = _checked(chosen, terminals, config)
        users.set_role(database, name, chosen, named)
    print(f"{name} is now {users.role_in_words(chosen, named)}")


@app.command()
def remove(name: Name, config: ConfigOption) -> None:
    """Remove a user. A running service ends that user's sessions."""
    from gateway.store import users

    with _database(config) as database:
        users.remove_user(database, name)
    print(f"Removed {name}")


def _role(name: str) -> "Role":
    from gateway.store.users import Role

    try:
        return Role(name)
    except ValueError:
        fix = suggest(name, [role.value for role in Role], "see the manual")
        raise InputError(Fault("ROLE", None, f"unknown role '{name}'", fix)) from None


def _checked(role: "Role", terminals: list[str] | None, config: Path) -> list[str]:
    from gateway.service.loading import load_plant
    from gateway.store import users

    try:
        users.check_terminals(role, terminals or [], load_plant(config).terminals if terminals else ())
    except users.UserRefused as refusal:
        raise InputError(Fault("--terminal", None, refusal.cause, refusal.fix)) from None
    return terminals or []


def _new_password() -> str:
    """Never an argument, which other users could see in the process list."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.buffer.readline(4096).decode("utf-8-sig", "surrogateescape").rstrip("\r\n")


@contextmanager
def _database(config: Path) -> Iterator["Database"]:
    from gateway.store.users import UserRefused

    with migrated_database(config) as database:
        try:
            yield database
        except UserRefused as refusal:
            raise InputError(Fault("gateway user", None, refusal.cause, refusal.fix)) from None
