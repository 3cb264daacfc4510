"""The Read service."""

from collections.abc import Sequence
from dataclasses import replace

from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

from gateway.opcua.address_space import GatewaySpace
from gateway.opcua.packing import FEW, Packed
from gateway.opcua.turns import in_turns

Attribute = ua.AttributeIds

# What a viewer reads in place of an operator's rights.
_VIEWER_RIGHTS: dict[int, ua.Variant] = {
    Attribute.UserAccessLevel: ua.Variant(1, ua.VariantType.Byte),
    Attribute.UserExecutable: ua.Variant(False),
}


async def read(
    space: GatewaySpace, items: Sequence[ua.ReadValueId], *, may_operate: bool
) -> Sequence[ua.DataValue]:
    """A short request sees one instant. A long one sees each terminal at one instant, in whatever order."""
    if len(items) <= FEW:
        return [_read_item(space, item, may_operate) for item in items]
    answers: list[bytes | str] = []  # or the node whose value belongs here
    by_terminal: dict[str, set[str]] = {}
    async for item in in_turns(items):
        if item.AttributeId == Attribute.Value and (node := space.find(item.NodeId)):
            by_terminal.setdefault(node.id.partition(".")[0], set()).add(node.id)
            answers.append(node.id)
        else:
            answers.append(struct_to_binary(_read_item(space, item, may_operate)))
    values: dict[str, bytes] = {}
    async for nodes in in_turns(by_terminal.values()):
        values |= {each: struct_to_binary(space.read(each, Attribute.Value)) for each in nodes}
    return Packed(ua.DataValue, [values[each] if isinstance(each, str) else each for each in answers])


def _read_item(space: GatewaySpace, item: ua.ReadValueId, may_operate: bool) -> ua.DataValue:
    data = space.read_attribute_value(item.NodeId, item.AttributeId)
    if item.AttributeId in _VIEWER_RIGHTS and not may_operate and data.Value != ua.Variant():
        return replace(data, Value=_VIEWER_RIGHTS[item.AttributeId])
    return data
