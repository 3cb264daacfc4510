"""The manual, as the console serves it."""

import re
from html.parser import HTMLParser
from urllib.parse import urldefrag, urljoin

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.web.manual.book import Book
from gateway.web.manual.rendering import render
from tests.docs.manual import PAGES, ROOT

MAIN = (ROOT / "gateway/web/static/js/main.js").read_text("utf-8")


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def values(self, *names):
        return [value for name, value in self.attributes if name in names]


def table_in_main(name):
    return re.search(rf"^const {name} = .\n(.*?)^.;", MAIN, re.MULTILINE | re.DOTALL)[1]


async def test_with_no_login_every_link_anchor_and_image_works_and_so_does_each_views_help(office):
    await office.start()
    nobody = await office.client(None)
    helps = dict(re.findall(r'"([\w/-]+)": "(.+?)"', table_in_main("HELP")))
    sections = set(re.findall(r'^  \["([\w-]+)"', table_in_main("SECTIONS"), re.MULTILINE))
    assert len(sections) > 8 and sections <= helps.keys()
    login = Document((await nobody.get("/login")).text).values("href")
    (login_help,) = (link for link in login if link.startswith("/manual/"))

    waiting = {"/manual/", login_help, *(f"/manual/docs/{link}" for link in helps.values())}
    anchors = {}
    while waiting:
        path, anchor = urldefrag(waiting.pop())
        if path not in anchors:
            reply = await nobody.get(path)
            assert reply.status_code == 200, path
            document = Document(reply.text if "html" in reply.headers["content-type"] else "")
            anchors[path] = document.values("id")
            assert not document.values("style"), path
            links = [link for link in document.values("href", "src") if not link.startswith("https://")]
            waiting |= {urljoin(path, link) for link in links} - {"/"}
        assert not anchor or anchor in anchors[path], f"{path}#{anchor}"
    assert anchors.keys() >= {"/manual/docs/images/console.png", *(f"/manual/{name}" for name in PAGES)}


async def test_only_the_manual_is_served_and_a_search_stays_text(office):
    await office.start()
    nobody = await office.client(None)
    for name in ("pyproject.toml", "docs/%2e%2e/config/demo.yaml", "docs", "docs/web", "docs/%00.md"):
        reply = await nobody.get(f"/manual/{name}")
        assert (reply.status_code, "no such page" in reply.text) == (404, True), name
    assert (await nobody.get("/manual")).headers["location"] == "/manual/"
    marked = await nobody.get("/manual/", params={"q": '"><script>{title}('})
    assert "script" not in Document(marked.text).tags and "No section has" in marked.text
    long = await nobody.get("/manual/", params={"q": "x" * 101})
    assert (long.status_code, "100 characters or fewer" in long.text) == (422, True)


def test_the_contents_list_has_every_page():
    listed = {name for pages in Book(ROOT).contents.values() for name in pages}
    assert listed == PAGES.keys() - {"README.md"}


def test_a_search_finds_the_starts_of_words_and_puts_headings_first(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/a.md").write_text(
        "# Keys\n\nTyping.\n\n## Set-up\n\n| Key | Means |\n|--|--|\n| `pin_timeout` | A PIN is forgotten |"
        "\n\n## PINs\n\nFour digits.\n\n## PINs\n\nAgain.\n"
    )
    book = Book(tmp_path)
    assert [hit.link for hit in book.search("PIN")] == [
        f"docs/a.md#{x}" for x in ("pins", "pins-1", "set-up")
    ]
    (hit,) = book.search("timeout pin")
    assert (hit.title, hit.excerpt) == ("Keys: Set-up", "pin_timeout · A PIN is forgotten")
    assert book.search("pin zebra") == book.search(" ") == []


PIECES = ["# ", "\n", "\n\n", "|", "|a|b|\n|:-:|--:|\n", '"', "`", "x", "<script>", "<img onerror=x>"]


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*PIECES, "[a](javascript:x)", "[a](b)"]), max_size=20).map("".join))
def test_no_markdown_gives_a_script_a_style_or_the_same_anchor_twice(markdown):
    document = Document(render(markdown).html)
    assert not document.tags & {"script", "img"}
    assert {name for name, _ in document.attributes} <= {"id", "href", "data-label", "class"}
    assert set(document.values("href")) <= {"b"}
    assert len(set(document.values("id"))) == len(document.values("id"))
