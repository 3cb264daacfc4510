"""A write to a tag from the API, in a client's units or in the operator's."""

from decimal import Decimal

from gateway.core.input.editor import describe_limits
from gateway.core.refusals import Refused
from gateway.core.tags.tag import Tag
from gateway.core.tags.values import ValueRefused
from gateway.core.view import Value
from gateway.web.schemas.terminals import TagWrite


def write_value(tag: Tag, write: TagWrite) -> str:
    """Returns what was written, for the audit trail. Raises `Refused`."""
    value, words = write.value, repr(write.value)
    if write.scaled and tag.spec.type.is_number and not isinstance(value, str | bool):
        value, words = _unscaled(tag, value), f"{words} {tag.spec.units}".rstrip()
        words += f", which clients read as {value:.10g}" * tag.spec.is_scaled
    try:
        tag.set(value)
    except (ValueRefused, OverflowError) as refusal:
        fix = "check its PLC, and its `plc` address" if str(refusal) == tag.refusal else "give another value"
        raise Refused(422, f"'{tag.name}' refuses it: {refusal}", fix) from None
    return words


def _unscaled(tag: Tag, shown: float) -> Value:
    spec = tag.spec
    raw = spec.from_shown(Decimal(repr(shown)))
    try:
        if abs(raw) != float("inf"):
            return spec.coerce(raw)
    except ValueRefused:
        if spec.limits[0] <= raw <= spec.limits[1] and not spec.type.is_float:
            nearest = f"{float(spec.to_shown(round(raw))):.10g}"
            cause = f"'{tag.name}' goes in steps of {abs(spec.scale):g} {spec.units}".rstrip()
            raise Refused(422, cause, f"the nearest is {nearest}") from None
    limits = f"{describe_limits(spec).lower()} {spec.units}".strip()
    fix = f"keep to its {limits}" if describe_limits(spec) else "give a smaller one"
    raise Refused(422, f"'{tag.name}' cannot hold that value", fix)
