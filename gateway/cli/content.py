"""`gateway messages` and `gateway pages`, which have the same commands."""

import gc
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import ConfigOption
from gateway.cli.printing import printable
from gateway.core.problems import Fault, InputError

if TYPE_CHECKING:
    from gateway.content.differences import Difference
    from gateway.content.publishing import Publication, Publisher
    from gateway.store.revisions import Content, Origin

Name = Annotated[str, typer.Argument(metavar="NAME", help="Its name in the configuration.")]
File = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="CSV, XLSX or an alarm list for messages, YAML or ZIP for pages."),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Check it and show the difference, but change nothing.")
]
Comment = Annotated[str, typer.Option(help="Why, for the history.")]
Author = Annotated[str | None, typer.Option(help="Who, for the history. By default, your login name.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite changes made since the file was exported.")]
Merge = Annotated[bool, typer.Option("--merge", help="Add and update, and keep what the file lacks.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="OURS=THEIRS",
        help="Which column of the file is one of ours: its heading, its letter, or # and its number.",
    ),
]
HeaderRow = Annotated[int | None, typer.Option(help="With --column: the row of the headings, or 0 for none.")]
RevisionOption = Annotated[int | None, typer.Option("--revision", help="By default, the newest.")]
Before = Annotated[int | None, typer.Argument(metavar="[FROM]", help="By default, the one before TO.")]
After = Annotated[int | None, typer.Argument(metavar="[TO]", help="By default, the newest.")]


def commands(kind: str, description: str) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, help=description)

    def import_pages(
        name: Name,
        file: File,
        config: ConfigOption,
        dry_run: DryRun = False,
        comment: Comment = "",
        author: Author = None,
        force: Force = False,
    ) -> None:
        """Publish a file as the next revision. Running terminals take it at once."""
        from gateway.content.drafts import read_draft_file

        with _publisher(config, kind, name) as publisher:
            draft, origin = read_draft_file(publisher.kind, file), _origin(file, author, comment)
            _report(publisher, publisher.publish(draft, origin, force=force, dry_run=dry_run))

    app.command("import")(import_pages if kind == "pages" else _import_library)

    @app.command()
    def export(name: Name, file: File, config: ConfigOption, revision: RevisionOption = None) -> None:
        """Write a revision to a file, to edit and import again."""
        with _publisher(config, kind, name) as publisher:
            (_export_pages if kind == "pages" else _export_library)(publisher.content(revision), file)
        print(f"Wrote {publisher.label} to {file}")

    @app.command()
    def history(name: Name, config: ConfigOption) -> None:
        """List the revisions, newest first: number, time, who and why."""
        from gateway.content.conflicts import local_time

        with _publisher(config, kind, name) as publisher:
            revisions = publisher.history()
            if not revisions:
                publisher.content()  # refuses a name that is unknown
                print("No revisions yet. The first start-up or import makes one.")
        width = max((len(revision.author) for revision in revisions), default=0)
        for revision in revisions:
            why = revision.comment or f"Imported from {revision.source}"
            print(printable(f"{revision.number:4}  {local_time(revision)}  {revision.author:{width}}  {why}"))

    @app.command()
    def diff(name: Name, config: ConfigOption, before: Before = None, after: After = None) -> None:
        """Show what changed between two revisions."""
        with _publisher(config, kind, name) as publisher:
            difference = publisher.compare(before, after)
        print_difference(difference)
        print(difference.summary)

    @app.command()
    def rollback(
        name: Name,
        revision: Annotated[int, typer.Argument(metavar="REVISION", help="Its number in the history.")],
        config: ConfigOption,
        dry_run: DryRun = False,
        comment: Comment = "",
        author: Author = None,
    ) -> None:
        """Publish an earlier revision again, as a new one."""
        from gateway.store.revisions import Origin

        with _publisher(config, kind, name) as publisher:
            origin = Origin(author or _login_name(), comment)
            _report(publisher, publisher.roll_back(revision, origin, dry_run=dry_run))

    return app


def _import_library(
    name: Name,
    file: File,
    config: ConfigOption,
    dry_run: DryRun = False,
    comment: Comment = "",
    author: Author = None,
    force: Force = False,
    merge: Merge = False,
    column: Columns = None,
    header_row: HeaderRow = None,
) -> None:
    """Publish a sheet, or a TIA, WinCC flexible or FactoryTalk alarm list, as the next revision.

    Running terminals take it at once.
    """
    from gateway.content.library_sheets import read_library_sheet
    from gateway.files.sheets.columns import ColumnChoice
    from gateway.files.sheets.grid import MAX_SHEET_BYTES
    from gateway.files.user_files import read_bytes

    choice = ColumnChoice.parse(column or (), header_row)
    with _collector_paused(), _publisher(config, "messages", name) as publisher:
        with offering_columns("--column number=A --column text=B"):
            draft = read_library_sheet(read_bytes(file, MAX_SHEET_BYTES), str(file), choice, publisher.plans)
        origin = _origin(file, author, comment)
        _report(publisher, publisher.publish(draft, origin, force=force, dry_run=dry_run, merge=merge))


def _origin(file: Path, author: str | None, comment: str) -> "Origin":
    from gateway.store.revisions import Origin

    # A name's bytes need not be valid text, but what is stored must be.
    source = os.path.realpath(file).encode(errors="replace").decode()
    return Origin(author or _login_name(), comment, source)


@contextmanager
def offering_columns(example: str) -> Iterator[None]:
    """Tells the user of a sheet that we do not know what else to do than edit it."""
    from gateway.files.sheets.grid import NoHeader

    try:
        yield
    except NoHeader as error:
        [fault] = error.faults
        other_way = f", or say which column is which, as in {example}" * bool(error.top)
        raise InputError(replace(fault, fix=fault.fix + other_way)) from None


def print_warnings(warnings: Iterable[Fault]) -> None:
    for warning in warnings:
        print(printable(str(warning)), file=sys.stderr)


def print_difference(difference: "Difference") -> None:
    for line in difference.lines():
        print(printable(line))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large library makes millions of objects and hardly a cycle, and the command ends soon."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@contextmanager
def _publisher(config: Path, kind: str, name: str) -> Iterator["Publisher"]:
    from gateway.content.publishing import Publisher
    from gateway.core.local_time import use_zone
    from gateway.service.loading import load_plant
    from gateway.store.database import Database
    from gateway.store.revisions import ContentKind

    plant = load_plant(config)
    use_zone(plant.timezone)
    with closing(Database(plant.database_url)) as database, database.faults():
        yield Publisher(plant, database, ContentKind(kind), name)


def _report(publisher: "Publisher", result: "Publication") -> None:
    print_warnings(result.warnings)
    if result.revision is None:
        print_difference(result.difference)
        print(f"Dry run: {result.difference.summary}. Nothing was published.")
    elif result.difference:
        print(f"Published {publisher.label} revision {result.revision}: {result.difference.summary}")
    else:
        print(f"No changes: {publisher.label} is at revision {result.revision}")


def _export_library(content: "Content", file: Path) -> None:
    from gateway.content.library_sheets import write_library_sheet
    from gateway.files.sheets.table import SheetFormat
    from gateway.files.user_files import write_bytes

    write_bytes(file, write_library_sheet(content, SheetFormat.of(str(file))))


def _export_pages(content: "Content", file: Path) -> None:
    from gateway.content.page_sets import write_page_archive, write_page_bytes
    from gateway.files.user_files import write_bytes

    if file.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(
            Fault(str(file), None, "a page set is not a table", "end the name with .yaml or .zip")
        )
    if file.suffix.lower() == ".zip":
        write_bytes(file, write_page_archive(content, file.stem.removesuffix(".pages")))
        return
    for name, data in content.files.items():
        write_bytes(file.parent / name, data, make_folder=file.parent.is_dir())
    write_bytes(file, write_page_bytes(content))


def _login_name() -> str:
    from gateway.store.audit import login_name

    return login_name()


messages = commands("messages", "Message libraries and their revisions.")
pages = commands("pages", "Page sets and their revisions.")
