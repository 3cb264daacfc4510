from gateway.modbus.block import FIELDS
from gateway.opcua import names


def test_every_register_of_the_standard_block_has_a_node_of_the_same_name_and_access():
    nodes = {node.register: (node.suffix, node.writable) for node in names.STANDARD_NODES}
    del nodes[None]
    assert nodes == {field.register: (field.name, field.writable) for field in FIELDS}
