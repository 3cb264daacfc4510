"""Whatever the manual points at exists: pages, anchors, files and the console's buttons."""

import re

import pytest

from tests.docs.manual import PAGES, ROOT, page


def target(source, link):
    file, _, anchor = link.partition("#")
    path = ((ROOT / source.name).parent / file).resolve() if file else ROOT / source.name
    return path, path.relative_to(ROOT).as_posix(), anchor


def local_links(source):
    return [link for link in source.links if not link.startswith("https://")]


@pytest.mark.parametrize("name", PAGES)
def test_every_link_and_anchor_resolves(name):
    broken = []
    for link in local_links(PAGES[name]):
        path, other, anchor = target(PAGES[name], link)
        if not path.exists() or (anchor and anchor not in PAGES[other].anchors):
            broken.append(link)
    assert broken == []


def test_the_readme_links_to_every_page():
    readme = PAGES["README.md"]
    assert {target(readme, link)[1] for link in local_links(readme)} >= PAGES.keys() - {readme.name}


def test_every_image_is_used():
    linked = {target(each, link)[0] for each in PAGES.values() for link in local_links(each)}
    assert set((ROOT / "docs" / "images").iterdir()) <= linked


def test_pages_that_other_files_name_exist():
    folders = ("gateway", "config", "mappings", "docker", "systemd")
    files = [
        path
        for folder in folders
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".js", ".html", ".yaml", ".service")
    ]
    named = {name for path in files for name in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert named and named <= PAGES.keys()


def test_the_admins_guide_needs_no_shell_and_uses_the_consoles_words():
    guide = page("guides/admin")
    assert guide.blocks == []
    scripts = "".join(path.read_text("utf-8") for path in (ROOT / "gateway/web/static").rglob("*.js"))
    labels = [text for text in guide.bold if text != "The file replaces the whole library"]
    assert len(labels) > 15
    assert [label for label in labels if f'"{label}"' not in scripts] == []
