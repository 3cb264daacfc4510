"""The manual's pages as whole documents. They need no script."""

from html import escape

from gateway.web.manual.book import MAX_HITS, MAX_QUERY_CHARACTERS, Book

_FRAME = """<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>{title} · Manual</title>
  <link rel="icon" href="/static/icon.svg">
  <link rel="stylesheet" href="/static/css/base.css">
  <link rel="stylesheet" href="/static/css/layout.css">
  <link rel="stylesheet" href="/static/css/manual.css">
</head>
<body class="manual">
  <header>
    <a class="brand" href="/manual/"><img src="/static/icon.svg" alt="">Manual</a>
    <form action="/manual/" role="search">
      <input type="search" name="q" value="{query}" maxlength="{longest}" aria-label="Search the manual"
        placeholder="Search the manual">
      <button>Search</button>
    </form>
    <a class="button quiet" href="/manual/">Contents</a>
    <a class="button quiet" href="/">Console</a>
  </header>
  <nav aria-label="Contents">{contents}</nav>
  <main>{body}</main>
</body>
</html>
"""


def page_view(book: Book, name: str) -> str:
    page = book.page(name)
    links = "".join(_link(f"{name}#{each.anchor}", each.title) for each in page.sections if each.level == 2)
    outline = f'<nav class="outline" aria-label="On this page">{links}</nav>' if links else ""
    return _framed(book, page.title, page.html.replace("</h1>", f"</h1>{outline}", 1), current=name)


def contents_view(book: Book) -> str:
    return _framed(book, "Contents", f'<h1>Contents</h1><div class="topics">{_topics(book)}</div>')


def search_view(book: Book, query: str) -> str:
    hits = book.search(query)
    items = "".join(f"<li>{_link(hit.link, hit.title)}<p>{escape(hit.excerpt)}</p></li>" for hit in hits)
    if not hits:
        note = "No section has all of those words. Try fewer, or other ones."
    else:
        note = f"The best {MAX_HITS} sections" if len(hits) == MAX_HITS else f"Sections found: {len(hits)}"
    body = f'<h1>Search for “{escape(query)}”</h1><p class="muted">{note}</p><ol class="hits">{items}</ol>'
    return _framed(book, "Search", body, query=query)


def refusal_view(book: Book, title: str, fix: str) -> str:
    return _framed(book, title, f"<h1>{escape(title)}</h1><p>{escape(fix)}</p>")


def _link(target: str, text: str, *, is_current: bool = False) -> str:
    current = ' aria-current="page"' if is_current else ""
    return f'<a href="/manual/{escape(target)}"{current}>{escape(text)}</a>'


def _topics(book: Book, current: str = "") -> str:
    return "".join(
        f"<section><h2>{escape(topic)}</h2>"
        + "".join(_link(name, title, is_current=name == current) for name, title in pages.items())
        + "</section>"
        for topic, pages in {"Start here": {"README.md": "About the gateway"}, **book.contents}.items()
    )


def _framed(book: Book, title: str, body: str, *, current: str = "", query: str = "") -> str:
    return _FRAME.format(
        title=escape(title),
        query=escape(query),
        longest=MAX_QUERY_CHARACTERS,
        contents=_topics(book, current),
        body=body,
    )
