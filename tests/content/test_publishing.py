"""The commands that publish, compare and roll back, with no service running."""

import io
from contextlib import closing
from pathlib import Path

import pytest
from PIL import Image

from gateway.content.library_sheets import read_library_sheet
from gateway.content.publishing import Conflict, Publisher
from gateway.content.startup import starting_content
from gateway.service.content import import_changed_files
from gateway.service.loading import load_plant
from gateway.store.database import Database
from gateway.store.revisions import Content, ContentKind, Origin, Revisions, StaleRevision

LIBRARY, PAGES = "mappings/plant.messages.csv", "mappings/mixer.pages.yaml"
both_kinds = pytest.mark.parametrize(
    ("kind", "name", "suffix", "word"),
    [("messages", "plant", "csv", "Hopper"), ("pages", "mixer", "yaml", "MIXER")],
)


def write(file, *rows):
    Path(file).write_text("\n".join(["number,text", *rows]), encoding="utf-8")


def start_up(site):
    """Returns the text of message 1, and the warnings."""
    plant = load_plant(site.config)
    with closing(Database(plant.database_url)) as database:
        database.migrate()
        content = starting_content(plant, database)
        import_changed_files(content, database)
    return content.libraries["plant"].library.messages[1].text, [str(fault) for fault in content.faults]


def revision_count(cli, subject="messages history plant"):
    return len(cli(subject).out.splitlines())


@both_kinds
def test_the_second_of_two_admins_gets_a_conflict(site, cli, kind, name, suffix, word):
    for admin in ("ann", "bob"):  # who share one login
        cli(f"{kind} export {name} {admin}.{suffix}")
        site.edit(f"{admin}.{suffix}", word, admin)
    cli(f"{kind} import {name} ann.{suffix} --comment", "new silo")
    for flag in ("", "--dry-run"):
        refusal = cli(f"{kind} import {name} bob.{suffix} {flag}", code=2).err
        assert "conflict" in refusal and "revision 2" in refusal and "new silo" in refusal
    assert revision_count(cli, f"{kind} history {name}") == 2

    assert "overwrites revision 2" in cli(f"{kind} import {name} bob.{suffix} --force").err
    assert "conflict" in cli(f"{kind} import {name} ann.{suffix}", code=2).err


@both_kinds
def test_one_admin_imports_the_same_export_again_and_again(site, cli, kind, name, suffix, word):
    cli(f"{kind} export {name} mine.{suffix}")
    for number in (2, 3, 4):
        site.edit(f"mine.{suffix}", word, f"{word}x")
        assert f"revision {number}:" in cli(f"{kind} import {name} mine.{suffix}").out


def test_one_file_name_does_not_hide_two_authors(site, cli):
    cli("messages export plant shared.csv")
    exported = Path("shared.csv").read_text()
    for author, code in (("ann", 0), ("bob", 2)):
        Path("shared.csv").write_text(exported.replace("Hopper", author))
        cli(f"messages import plant shared.csv --author {author}", code=code)


def test_a_file_kept_by_hand_is_protected_once_it_has_been_imported(site, cli):
    write("a.csv", "1,a")
    write("b.csv", "1,b")
    for file in ("a.csv", "b.csv", "a.csv"):
        cli(f"messages import plant {file}")
    cli("messages export plant theirs.csv")
    site.edit("theirs.csv", "1,a", "1,theirs")
    cli("messages import plant theirs.csv")
    assert "conflict" in cli("messages import plant a.csv", code=2).err


def test_an_export_is_current_again_after_a_rollback_and_means_nothing_elsewhere(site, cli):
    cli("messages export plant old.csv")
    write("new.csv", "1,new")
    cli("messages import plant new.csv")
    cli("messages import spare new.csv")
    cli("messages rollback plant 1")
    site.edit("old.csv", "Hopper", "Silo")
    assert "revision 4" in cli("messages import plant old.csv").out
    assert "no terminal" in cli("messages import spare old.csv").err


def test_an_editor_may_name_its_base_and_the_store_stops_a_race(site):
    plant = load_plant(site.config)
    with closing(Database(plant.database_url)) as database:
        publisher = Publisher(plant, database, ContentKind.MESSAGES, "plant")
        first, second = (read_library_sheet(b"number,text\n1," + text, "upload") for text in (b"a", b"b"))
        assert publisher.publish(first, Origin("ann"), base=1).revision == 2
        with pytest.raises(Conflict) as conflict:
            publisher.publish(second, Origin("bob"), base=1)
        assert [(each.number, each.author) for each in conflict.value.unseen] == [(2, "ann")]
        with pytest.raises(StaleRevision):
            Revisions(database).publish(ContentKind.MESSAGES, "plant", Content(""), Origin("bob"), after=1)
        assert publisher.content() == first.content


@pytest.mark.parametrize(
    "line", ["messages {} plant out.csv", "messages {} plant out.xlsx", "pages {} mixer out.yaml"]
)
def test_an_unchanged_export_makes_no_revision(site, cli, line):
    start_up(site)
    cli(line.format("export"))
    assert cli(line.format("import")).out.endswith("is at revision 1\n")


def test_a_page_set_takes_its_images_along(site, cli):
    Image.new("1", (8, 8)).save(picture := io.BytesIO(), "PNG")
    Path("art").mkdir()
    Path("art/logo.png").write_bytes(picture.getvalue())
    Path("p.yaml").write_text(
        "pages: [{number: 1, images: [{file: art/logo.png, row: 1, column: 1, width: 2, height: 2}]}]"
    )
    assert "~ image art/logo.png" in cli("pages import spare p.yaml --dry-run").out
    cli("pages import spare p.yaml")
    Path("out").mkdir()
    cli("pages export spare out/p.yaml")
    assert Path("out/art/logo.png").read_bytes() == picture.getvalue()
    assert cli("pages import spare out/p.yaml").out.startswith("No changes")


def test_dry_run_history_diff_and_rollback(site, cli):
    write(LIBRARY, "1,one", "2,two")
    write("new.csv", "1,uno", "3,three")
    change = ['~ 1: text "one" -> "uno"', '- 2: text "two"', '+ 3: text "three"']
    assert cli("messages import plant new.csv --dry-run").out.splitlines()[:3] == change
    assert not Path("data").exists()

    cli("messages import plant new.csv --author ann --comment Spanish")
    assert cli("messages diff plant").out.splitlines() == [*change, "1 added, 1 changed, 1 removed"]
    cli("messages rollback plant 1 --author bob")
    assert cli("messages diff plant 1 3").out == "no changes\n"
    newest, middle, oldest = (
        line.split(maxsplit=4) for line in cli("messages history plant").out.splitlines()
    )
    assert [newest[0], *newest[3:]] == ["3", "bob", "Rolled back to revision 1"]
    assert middle[3:] == ["ann", "Spanish"] and oldest[3] == "gateway"
    cli("messages export plant old.csv --revision 2")
    assert "1,uno" in Path("old.csv").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("messages rollback plant 9", "no revision 9; use 1 to 1"),
        ("messages export plnat x.csv", "did you mean 'plant'?"),
        ("messages history plnat", "did you mean 'plant'?"),
        ("messages export plant x.ods", "end it with .csv or .xlsx"),
        ("messages export plant missing/x.csv", "cannot be written"),
        ("messages import plant missing.csv", "cannot be read"),
        (f"messages import a/b {LIBRARY}", "is not a name"),
        (f"messages import plant {LIBRARY} --comment \x1b[2J", "cannot be recorded"),
        ("pages import mixer empty.yaml", "the file is empty"),
    ],
)
def test_bad_commands_say_why(site, cli, line, words):
    start_up(site)
    Path("empty.yaml").touch()
    assert words in cli(line, code=2).err


def test_every_faulty_row_is_listed_and_nothing_is_imported(site, cli):
    start_up(site)
    write("bad.csv", "1,good", "1,twice", "2,{sped}", "3,{")
    lines = cli("messages import plant bad.csv", code=2).err.splitlines()
    assert [line.split(" ")[0] for line in lines] == ["bad.csv:3:", "bad.csv:4:", "bad.csv:5:"]
    assert "did you mean 'speed'?" in lines[1]
    assert revision_count(cli) == 1


def test_floods_are_short_but_name_every_row_in_error(site, cli):
    write("long.csv", *(f"{n},Tür {'x' * 60}" for n in range(1, 1001)))
    warnings = cli("messages import plant long.csv").err.splitlines()
    assert len(warnings) == 8 and "996 more like it, in rows 6-1001" in warnings[-1]
    write("bad.csv", *(f"{n},{{" for n in range(1, 1001)))
    errors = cli("messages import plant bad.csv", code=2).err.splitlines()
    assert len(errors) == 201 and "800 more faults, in rows 202-1001" in errors[-1]


def test_publishing_checks_every_terminal_in_its_language(site, cli):
    site.edit("config/gateway.yaml", "links:\n", "links:\n  other: {port: emulated}\n")
    with site.config.open("a") as config:
        config.write("  bare: {model: vuepoint3, link: other, unit: 2, library: plant, language: pt-BR}\n")
    Path("l.csv").write_text("number,text,text_pt_br\n1,{speed},Pronto\n2,{speed},\n")
    assert cli("messages import plant l.csv", code=2).err.startswith(
        "l.csv:3: message 2: unknown tag 'speed'"
    )
    Path("l.csv").write_text("number,text,text_pt\n1,Ready,Pronto\n")
    assert "terminal 'bare' (vuepoint3) has the language 'pt_br'" in cli("messages import plant l.csv").err


def test_pages_and_rollbacks_that_do_not_fit_are_refused(site, cli):
    Path("wide.yaml").write_text(f"pages:\n  - number: 1\n    text: {'x' * 200}\n")
    assert cli("pages import mixer wide.yaml", code=2).err.startswith("wide.yaml:3: ")
    write("plain.csv", "1,plain")
    cli("messages import plant plain.csv")
    site.edit("mappings/mixer.yaml", "  batch: ", "  lot: ")
    assert "revision 1: message 2: unknown tag 'batch'" in cli("messages rollback plant 1", code=2).err


def test_a_restart_never_undoes_an_edit_even_one_made_before_the_first_start(site, cli):
    write("edit.csv", "1,edited")
    cli("messages import plant edit.csv")
    assert start_up(site) == ("edited", [])
    Path(LIBRARY).write_bytes(Path(LIBRARY).read_text().encode("utf-16"))  # saved again, not changed
    assert start_up(site) == ("edited", [])
    assert revision_count(cli) == 2


@pytest.mark.parametrize(("edit", "file"), [("{batch}", "fits"), ("fits", "{batch}")])
def test_a_start_takes_whichever_of_an_edit_and_a_changed_file_fits(site, cli, edit, file):
    start_up(site)
    write("edit.csv", f"1,{edit}")
    cli("messages import plant edit.csv --author ann")
    write(LIBRARY, f"1,{file}")
    site.edit("mappings/mixer.yaml", "  batch: ", "  lot: ")
    Path(PAGES).write_text(Path(PAGES).read_text().replace("batch", "lot"))
    assert ("unknown tag 'batch'" in cli("check").err) == (edit == "fits")
    assert start_up(site)[0] == "fits"


def test_a_changed_file_is_imported_once_and_says_what_it_supersedes(site, cli):
    start_up(site)
    write(LIBRARY, "1,second")
    assert start_up(site) == ("second", [])
    write("edit.csv", "1,edited")
    cli("messages import plant edit.csv --author ann")
    write(LIBRARY, "1,fourth")
    assert "supersedes library 'plant' revision 3 (ann" in cli("check").err
    text, [warning] = start_up(site)
    assert text == "fourth" and "gateway messages rollback plant 3" in warning
    assert start_up(site) == ("fourth", [])
    assert revision_count(cli) == 4


def test_check_reports_libraries(site, cli):
    site.edit(LIBRARY, "{speed:5d}", "{sped:5d}")
    assert "plant.messages.csv:4: message 3: unknown tag 'sped'" in cli("check", code=2).err
    site.edit("config/gateway.yaml", " ../mappings/plant.messages.csv", "")
    assert "has no file and no revision yet" in cli("check").err
    site.edit("config/gateway.yaml", "library: plant", "library: plnat")
    assert "unknown library 'plnat'; did you mean 'plant'?" in cli("check", code=2).err


def test_pins_are_set_listed_and_removed_and_missing_ones_are_warned_of(site, cli):
    site.edit(PAGES, "name: setup", "name: setup\n    pin: lead")
    site.edit("mappings/mixer.yaml", "F3: {", "F4: {toggle: running, pin: fitter}\n  F3: {")
    assert cli("check").err.count("is not set") == 2
    assert "the PIN 'lead' is not set" in cli(f"pages import mixer {PAGES}").err
    for name in ("lead", "fitter"):
        cli(f"pin set {name}", stdin="0042\n")
    assert cli("check").err == cli(f"pages import mixer {PAGES}").err == ""
    cli("pin remove fitter")
    assert cli("pin list").out == "lead\n"
    assert "no PIN has that name" in cli("pin remove fitter", code=2).err


@pytest.mark.parametrize(
    ("line", "typed"), [("lead 7391", ""), ("7391", "7391"), ("lead", "7391x"), ("lead", "739")]
)
def test_a_refused_pin_is_not_repeated(cli, line, typed):
    result = cli(f"pin set {line}", stdin=typed, code=2)
    assert "739" not in result.out + result.err
    assert cli("pin list").out == ""
