"""A node of the model in asyncua's types: the attributes that never change."""

from collections.abc import Callable, Iterable
from functools import cache

from asyncua import ua

from gateway.opcua import model
from gateway.opcua.model import Constant, Id, Node, Range, Reference
from gateway.opcua.names import NAMESPACE_INDEX
from gateway.opcua.units import UNITS_URI, Units

Attribute, Type = ua.AttributeIds, ua.VariantType


def to_node_id(identifier: Id) -> ua.NodeId:
    if isinstance(identifier, str):
        return ua.NodeId(identifier, NAMESPACE_INDEX)
    return ua.NodeId(int(identifier))


_type_id = cache(to_node_id)  # there are few types, and thousands of references to each


def read_fixed(node: Node, attribute: int) -> ua.DataValue:
    if (getter := _ATTRIBUTES[node.node_class].get(attribute)) is None:
        return ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadAttributeIdInvalid))
    return ua.DataValue(getter(node))


def describe(reference: Reference, target: Node) -> ua.ReferenceDescription:
    return ua.ReferenceDescription(
        _type_id(reference.type),
        reference.forward,
        to_node_id(target.id),
        _browse_name(target),
        ua.LocalizedText(target.name),
        ua.NodeClass[target.node_class],
        _type_id(target.type_definition) if target.type_definition else ua.ExpandedNodeId(),
    )


def _browse_name(node: Node) -> ua.QualifiedName:
    return ua.QualifiedName(node.name, NAMESPACE_INDEX if node.constant is None else 0)


def _constant(value: Constant | None) -> ua.Variant:
    match value:
        case None:
            return ua.Variant()
        case Range(low, high):
            return ua.Variant(ua.Range(low, high))
        case Units(text, unit_id):
            label = ua.LocalizedText(text)
            return ua.Variant(ua.EUInformation(UNITS_URI, unit_id, label, label))
        case _:
            arguments = [
                ua.Argument(name, ua.NodeId(model.DATA_TYPES[data_type]), -1, [], ua.LocalizedText(text))
                for name, data_type, text in value
            ]
            return ua.Variant(arguments, Type.ExtensionObject)


_Getters = dict[int, Callable[[Node], ua.Variant]]


def _fixed(attributes: Iterable[int], value: object, variant_type: ua.VariantType) -> _Getters:
    return dict.fromkeys(attributes, lambda node: ua.Variant(value, variant_type))


_COMMON: _Getters = {
    Attribute.NodeId: lambda node: ua.Variant(to_node_id(node.id), Type.NodeId),
    Attribute.NodeClass: lambda node: ua.Variant(int(ua.NodeClass[node.node_class]), Type.Int32),
    Attribute.BrowseName: lambda node: ua.Variant(_browse_name(node), Type.QualifiedName),
    Attribute.DisplayName: lambda node: ua.Variant(ua.LocalizedText(node.name), Type.LocalizedText),
    Attribute.Description: lambda node: ua.Variant(ua.LocalizedText(node.description), Type.LocalizedText),
    **_fixed((Attribute.WriteMask, Attribute.UserWriteMask), 0, Type.UInt32),
}
_VARIABLE: _Getters = {
    Attribute.Value: lambda node: _constant(node.constant),
    Attribute.DataType: lambda node: ua.Variant(ua.NodeId(model.DATA_TYPES[node.data_type]), Type.NodeId),
    Attribute.ValueRank: lambda node: ua.Variant(1 if node.data_type == "Argument" else -1, Type.Int32),
    Attribute.ArrayDimensions: lambda node: ua.Variant(
        [1] if node.data_type == "Argument" else None, Type.UInt32, is_array=True
    ),
    Attribute.AccessLevel: lambda node: ua.Variant(node.access_level, Type.Byte),
    Attribute.UserAccessLevel: lambda node: ua.Variant(node.access_level, Type.Byte),
    **_fixed([Attribute.MinimumSamplingInterval], 0.0, Type.Double),
    **_fixed([Attribute.Historizing], False, Type.Boolean),
}
_ATTRIBUTES: dict[str, _Getters] = {
    "Object": {**_COMMON, Attribute.EventNotifier: lambda node: ua.Variant(node.notifier, Type.Byte)},
    "ObjectType": _COMMON | _fixed([Attribute.IsAbstract], False, Type.Boolean),
    "Method": _COMMON | _fixed((Attribute.Executable, Attribute.UserExecutable), True, Type.Boolean),
    "Variable": _COMMON | _VARIABLE,
}
