"""Namespace 0 is made on demand, and must be what asyncua builds in full."""

import pytest
from asyncua import ua
from asyncua.server.address_space import AddressSpace, NodeManagementService
from asyncua.server.standard_address_space.standard_address_space import fill_address_space

from gateway.opcua.standard_space import StandardSpace

SERVICE_LEVEL = ua.NodeId(ua.ObjectIds.Server_ServiceLevel)


@pytest.fixture(scope="module")
def built():
    space = AddressSpace()
    fill_address_space(NodeManagementService(space))
    return space


def references(node):
    return sorted(node.references, key=lambda each: (each.ReferenceTypeId.Identifier, each.NodeId.Identifier))


def test_it_has_the_same_nodes(built):
    assert set(StandardSpace().keys()) == set(built.keys())


def test_every_node_has_the_same_attributes(built):
    space = StandardSpace()
    for node_id in list(built.keys()):
        ours, theirs = (
            {which: each.value for which, each in source[node_id].attributes.items()}
            for source in (space, built)
        )
        assert ours == theirs


def test_every_node_has_the_same_references(built):
    space = StandardSpace()
    for node_id in list(built.keys()):
        assert references(space[node_id]) == references(built[node_id])


@pytest.mark.parametrize("node_id", [SERVICE_LEVEL, ua.NodeId(2267, 1), ua.NodeId(999_999), ua.NodeId("x")])
@pytest.mark.parametrize("attribute", [ua.AttributeIds.BrowseName, ua.AttributeIds.Executable, 99])
def test_a_read_is_answered_or_refused_alike(built, node_id, attribute):
    ours = StandardSpace().read_attribute_value(node_id, attribute)
    assert ours == built.read_attribute_value(node_id, attribute)


async def test_a_node_is_kept_once_it_is_written_and_not_for_being_looked_at():
    space, level = StandardSpace(), ua.DataValue(ua.Variant(7, ua.VariantType.Byte))
    space.read_attribute_value(SERVICE_LEVEL, ua.AttributeIds.Value)
    assert space[SERVICE_LEVEL] is not space[SERVICE_LEVEL]
    await space.write_attribute_value(SERVICE_LEVEL, ua.AttributeIds.Value, level)
    assert space.read_attribute_value(SERVICE_LEVEL, ua.AttributeIds.Value) == level
    assert StandardSpace().read_attribute_value(SERVICE_LEVEL, ua.AttributeIds.Value) != level
