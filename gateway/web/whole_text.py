"""JSON can spell half of a character, a lone surrogate, which no answer, file or database could hold."""

import re

from starlette.requests import HTTPConnection, Request

from gateway.core.problems import Fault, InputError

_HALF = re.compile("[\ud800-\udfff]")
# As an escape, in UTF-8's form, or in UTF-16 or UTF-32, which have zero bytes.
_MAY_HOLD_HALF = re.compile(rb"\\u[dD][89a-fA-F]|\xed[\xa0-\xbf]|\0")


async def refuse_half_characters(connection: HTTPConnection) -> None:
    """A dependency of every route."""
    takes_json = getattr(connection.scope.get("route"), "body_field", None) is not None
    if not (isinstance(connection, Request) and takes_json):
        return
    if not _MAY_HOLD_HALF.search(await connection.body()):
        return
    try:
        body = await connection.json()
    except (ValueError, RecursionError):
        return  # the route says what is wrong with it
    if (place := _place_of_half(body)) is not None:
        raise InputError(Fault(place, None, "it holds half of a character", "type it again"))


def _place_of_half(body: object) -> str | None:
    """The field of the body that holds it, however deep."""
    fields = body.items() if isinstance(body, dict) else [("body", body)]
    for field, content in fields:
        waiting = [field, content]
        while waiting:
            match waiting.pop():
                case str(text) if _HALF.search(text):
                    return ascii(field)[1:-1][:60]
                case dict(parts):
                    waiting += [*parts, *parts.values()]
                case list(parts):
                    waiting += parts
    return None
