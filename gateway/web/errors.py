"""Gives every kind of failure the same form of answer: the place, the cause and the fix."""

import logging
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from gateway.content.jobs.common_schemas import refusal_json
from gateway.core.problems import Fault, InputError, Problem
from gateway.core.refusals import Refused
from gateway.store.database import describe
from gateway.store.users import UserRefused
from gateway.web.guard import refusal_response

log = logging.getLogger(__name__)

_SEE_API = "see /api/openapi.json"
_MAX_FAULTS = 20
_KINDS = (Refused, InputError, UserRefused, RequestValidationError, HTTPException, SQLAlchemyError)


def explain_errors(app: FastAPI) -> None:
    for kind in (*_KINDS, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case InputError():
            return Response(refusal_json(error.faults), 422, media_type="application/json")
        case RequestValidationError():
            # Never with the input, which may be a password.
            faults = [
                _body_fault(request, each) or _field_fault(each["loc"], each["msg"], each["type"])
                for each in error.errors()[:_MAX_FAULTS]
            ]
            return Response(refusal_json(faults), 422, media_type="application/json")
        case Refused():
            refusal = error
        case UserRefused():
            refusal = Refused(422, error.cause, error.fix)
        case HTTPException():
            refusal = Refused(error.status_code, str(error.detail).lower(), _SEE_API)
        case ClientDisconnect():
            refusal = Refused(400, "the request was cut short", "send it again")
        case SQLAlchemyError():
            log.warning("web: the database cannot be used: %s", describe(error))
            refusal = Refused(503, "the database cannot be used", "see the gateway's log, and try again")
        case _:
            refusal = Refused(500, "the console failed", "see the gateway's log")
    return refusal_response(refusal)


def _body_fault(request: Request, error: Mapping[str, Any]) -> Fault | None:
    """For a body that is wrong as a whole."""
    if error["type"] == "json_invalid":
        return Fault("body", None, f"it is not JSON at character {error['loc'][-1]}", "check its quoting")
    if tuple(error["loc"]) != ("body",):
        return None
    if error["type"] == "missing":
        return Fault("body", None, "there is none", f"send a JSON object{_fields_wanted(request)}")
    if isinstance(error.get("input"), bytes):
        return Fault("body", None, "it was not sent as JSON", "add the header Content-Type: application/json")
    return None


def _fields_wanted(request: Request) -> str:
    field = getattr(request.scope.get("route"), "body_field", None)
    fields = getattr(field.field_info.annotation, "model_fields", {}) if field else {}
    names = [name for name, each in fields.items() if each.is_required()]
    if names:
        return f" with {', '.join(names)}"
    return f" with any of {', '.join(fields)}" if fields else ""


def _field_fault(location: tuple[int | str, ...], message: str, kind: str) -> Fault:
    place = ".".join(ascii(part).strip("'")[:60] for part in location[1:])
    if message.startswith("Value error, "):
        problem = Problem.from_error(message.removeprefix("Value error, "))
        return Fault(place, None, problem.cause, problem.fix)
    # Only a script can get a field's name wrong. A wrong value may have been typed into a form.
    fix = _SEE_API if kind in ("missing", "extra_forbidden") else "correct it"
    return Fault(place, None, message[:1].lower() + message[1:], fix)
