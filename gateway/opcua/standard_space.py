"""The standard's own nodes, namespace 0, each made only when it is asked for.

asyncua builds all 6,000 at every start, which takes over a second and 50 MiB. Noting down what it would build
takes a tenth of that.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.server.address_space import AddressSpace, AttributeValue, NodeData, NodeManagementService
from asyncua.server.internal_server import InternalServer
from asyncua.server.standard_address_space.standard_address_space_services import (
    create_standard_address_space_Services,
)

from gateway.opcua.model import Standard


class _Link(NamedTuple):
    type: int
    target: int
    forward: bool
    target_class: ua.NodeClass | None = None  # None: whatever the target is


class _Definitions:
    """Stands in for the server that asyncua's generated code adds its nodes to."""

    def __init__(self) -> None:
        self.nodes: dict[int, ua.AddNodesItem] = {}
        self._children: defaultdict[int, list[int]] = defaultdict(list)
        self._links: defaultdict[int, list[_Link]] = defaultdict(list)

    def add_nodes(self, items: Iterable[ua.AddNodesItem]) -> None:
        for item in items:
            self.nodes[item.RequestedNewNodeId.Identifier] = item
            self._children[item.ParentNodeId.Identifier].append(item.RequestedNewNodeId.Identifier)

    def add_references(self, items: Iterable[ua.AddReferencesItem]) -> None:
        for item in items:
            kind, target = item.ReferenceTypeId.Identifier, item.TargetNodeId.Identifier
            link = _Link(kind, target, item.IsForward, item.TargetNodeClass or None)
            self._links[item.SourceNodeId.Identifier].append(link)

    def references(self, number: int) -> list[ua.ReferenceDescription]:
        unique: dict[tuple[int, int], _Link] = {}
        for link in self._all_links(number):
            unique.setdefault((link.type, link.target), link)
        return [self._describe(link) for link in unique.values()]

    def _all_links(self, number: int) -> Iterator[_Link]:
        item = self.nodes[number]
        if parent := item.ParentNodeId.Identifier:
            yield _Link(item.ReferenceTypeId.Identifier, parent, forward=False)
        if definition := item.TypeDefinition.Identifier:
            yield _Link(Standard.HasTypeDefinition.value, definition, forward=True)
        for child in self._children.get(number, ()):
            yield _Link(self.nodes[child].ReferenceTypeId.Identifier, child, forward=True)
        yield from self._links.get(number, ())

    def _describe(self, link: _Link) -> ua.ReferenceDescription:
        target = self.nodes[link.target]
        return ua.ReferenceDescription(
            ua.NodeId(link.type),
            link.forward,
            target.RequestedNewNodeId,
            target.BrowseName,
            target.NodeAttributes.DisplayName,
            link.target_class or target.NodeClass,
            target.TypeDefinition,
        )


@cache
def _definitions() -> _Definitions:
    definitions = _Definitions()
    create_standard_address_space_Services(definitions)
    return definitions


class _StandardNode(NodeData):
    def __init__(self, item: ua.AddNodesItem, builder: NodeManagementService) -> None:
        self.nodeid, self.call = item.RequestedNewNodeId, None
        self._item, self._builder = item, builder

    @cached_property
    def attributes(self) -> dict[int, AttributeValue]:
        filled = NodeData(self.nodeid)
        self._builder._add_node_attributes(filled, self._item, add_timestamps=False)
        return dict(filled.attributes)

    @cached_property
    def references(self) -> list[ua.ReferenceDescription]:
        return _definitions().references(self.nodeid.Identifier)


class StandardSpace(AddressSpace):
    """Only a node that is written, subscribed to or had from `get` is kept, so looking costs no memory."""

    def __init__(self) -> None:
        super().__init__()
        self._items = _definitions().nodes
        self._builder = NodeManagementService(self)

    def __contains__(self, nodeid: ua.NodeId) -> bool:
        return nodeid.NamespaceIndex == 0 and nodeid.Identifier in self._items

    def __getitem__(self, nodeid: ua.NodeId) -> NodeData:
        if nodeid not in self:
            raise KeyError(nodeid)
        return self._nodes.get(nodeid) or _StandardNode(self._items[nodeid.Identifier], self._builder)

    def get(self, nodeid: ua.NodeId) -> NodeData | None:
        return self._nodes.setdefault(nodeid, self[nodeid]) if nodeid in self else None

    def keys(self) -> list[ua.NodeId]:
        return [item.RequestedNewNodeId for item in self._items.values()]

    def read_attribute_value(self, nodeid: ua.NodeId, attr: ua.AttributeIds) -> ua.DataValue:
        if nodeid in self._nodes or nodeid not in self:
            return super().read_attribute_value(nodeid, attr)
        if (found := self[nodeid].attributes.get(attr)) is None:
            return ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadAttributeIdInvalid))
        return found.value

    async def write_attribute_value(self, nodeid: ua.NodeId, *args: Any) -> ua.StatusCode:
        self.get(nodeid)
        return await super().write_attribute_value(nodeid, *args)

    def add_datachange_callback(self, nodeid: ua.NodeId, *args: Any) -> Any:
        self.get(nodeid)
        return super().add_datachange_callback(nodeid, *args)


class StandardServer(InternalServer):
    """asyncua's inner server on a `StandardSpace`."""

    def __init__(self, space: StandardSpace) -> None:
        super().__init__()
        self.aspace = self.isession.aspace = self.subscription_service.aspace = space
        for service in (
            self.attribute_service,
            self.view_service,
            self.method_service,
            self.node_mgt_service,
        ):
            service._aspace = space

    async def load_standard_address_space(self, shelf_file: Path | None = None) -> None:
        """It is there already."""
