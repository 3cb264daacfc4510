"""Describes the settings as forms, so that a new family or protocol needs none of its own."""

from collections.abc import Iterator, Mapping
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gateway.config.schema import LinkEntry, TagEntry, TerminalEntry
from gateway.core.settings import parse_duration
from gateway.plc.registry import PROTOCOLS
from gateway.service.setup.secrets import is_secret_field
from gateway.terminals.registry import MODELS
from gateway.web.schemas.setup import Form, FormField, Forms

_DEEPEST_GROUP = 3


def all_forms() -> Forms:
    return Forms(
        link=fields_of(LinkEntry),
        terminal=fields_of(TerminalEntry),
        tag=fields_of(TagEntry),
        models={
            name: Form(title=each.title, fields=fields_of(each.settings)) for name, each in MODELS.items()
        },
        protocols={
            name: Form(title=name, fields=fields_of(each.settings)) for name, each in PROTOCOLS.items()
        },
    )


def fields_of(settings: type[BaseModel], depth: int = 0) -> list[FormField]:
    return [_field(info.alias or key, info, depth) for key, info in settings.model_fields.items()]


def _field(key: str, info: FieldInfo, depth: int) -> FormField:
    notes = list(info.metadata)
    arms = list(_arms(info.annotation, notes))
    is_duration = any(getattr(note, "func", None) is parse_duration for note in notes)
    result = FormField(key=key, kind="text", required=info.is_required(), default=_default(info, is_duration))
    only = arms[0] if len(arms) == 1 else None
    container = get_origin(only) or only
    if is_secret_field(key, info):
        result.kind, result.default = "secret", ""
    elif only is bool:
        result.kind = "switch"
    elif container is Literal:
        result.kind, result.choices = "choice", list(get_args(only))
    elif _is_a(only, Enum):
        result.kind, result.choices = "choice", [each.value for each in arms[0]]
    elif _is_a(only, BaseModel) and depth < _DEEPEST_GROUP:
        result.kind, result.fields = "group", fields_of(arms[0], depth + 1)
    elif only in (int, float) and not is_duration:
        result.kind = "number"
    elif _is_a(container, Mapping):
        result.kind = "pairs"
    elif container in (list, tuple, set, frozenset):
        result.kind = "list"
    elif only is None or only is Any:
        result.kind = "value"
    return result


def _arms(annotation: Any, notes: list[Any]) -> Iterator[Any]:
    """The types that it allows. What is annotated on them is added to `notes`."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        notes += arguments[1:]
        yield from _arms(arguments[0], notes)
    elif origin in (Union, UnionType):
        for argument in arguments:
            yield from _arms(argument, notes)
    elif annotation is not NoneType:
        yield annotation


def _is_a(annotation: Any, base: type) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, base)


def _default(info: FieldInfo, is_duration: bool) -> str:
    value = info.default.value if isinstance(info.default, Enum) else info.default
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        if is_duration:
            return f"{value * 1000:g}ms" if 0 < value < 1 else f"{value:g}s"
        return f"{value:.10g}"
    return value if isinstance(value, str) else ""
