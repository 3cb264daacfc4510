"""The two encodings that lie between a key and a subscriber, written out.

asyncua's encoder walks type hints through a dozen functions. With the processor's caches cold, as they are
when a key comes, that takes a quarter of a millisecond. Tests hold both to its bytes.
"""

import struct
from datetime import UTC, datetime, timedelta

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import (
    extensionobject_to_binary,
    nodeid_to_binary,
    struct_from_binary,
    struct_to_binary,
)

from gateway.opcua.packing import join_array

_EPOCH, _MICROSECOND = datetime(1601, 1, 1, tzinfo=UTC), timedelta(microseconds=1)

# Client handle; which fields the value has; its type; then the value, its status and its two timestamps.
_NUMBER_CHANGES = {
    ua.VariantType[name]: struct.Struct(f"<IBB{code}Iqq")
    for name, code in zip(("Boolean", "Int16", "UInt16", "Int32", "UInt32", "Double"), "?hHiId", strict=True)
}
_ALL_FOUR_FIELDS = 0x0F

_PUBLISH_RESPONSE = nodeid_to_binary(ua.PublishResponse().TypeId)
_CHANGES = ua.NodeId(ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary)
_CHANGES_WITH_BODY = nodeid_to_binary(_CHANGES) + b"\x01"
_REST_OF_A_GOOD_HEADER = struct_to_binary(ua.ResponseHeader())[struct.calcsize("<qI") :]
_EMPTY_ARRAY = join_array([])


class Changes(ua.ExtensionObject):
    """A `DataChangeNotification` that is encoded already."""

    @classmethod
    def of(cls, encoded: list[bytes]) -> "Changes":
        return cls(_CHANGES, join_array(encoded) + _EMPTY_ARRAY)

    @property
    def MonitoredItems(self) -> list[ua.MonitoredItemNotification]:
        return list(struct_from_binary(ua.DataChangeNotification, Buffer(self.Body)).MonitoredItems)


def encode_change(client_handle: int, data: ua.DataValue) -> bytes:
    """It runs inside the terminal's own call, so a value that cannot be sent becomes a status."""
    variant, status, source, server = data.Value, data.StatusCode, data.SourceTimestamp, data.ServerTimestamp
    layout = _NUMBER_CHANGES.get(variant.VariantType)
    try:
        if layout and not variant.is_array and status is not None and source and server:
            fields = (variant.VariantType, variant.Value, status.value, _ticks(source), _ticks(server))
            return layout.pack(client_handle, _ALL_FOUR_FIELDS, *fields)
        return bytes(struct_to_binary(ua.MonitoredItemNotification(client_handle, data)))
    except (ua.UaError, UnicodeError, struct.error):
        refused = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadEncodingError))
        return encode_change(client_handle, refused)


def encode_publish_response(request_handle: int, result: ua.PublishResult) -> bytes:
    message, available = result.NotificationMessage, result.AvailableSequenceNumbers
    published_at, statuses = _ticks(message.PublishTime), [each.value for each in result.Results]
    return b"".join(
        (
            _PUBLISH_RESPONSE,
            struct.pack("<qI", published_at, request_handle),
            _REST_OF_A_GOOD_HEADER,
            struct.pack(f"<Ii{len(available)}I", result.SubscriptionId, len(available), *available),
            struct.pack("<?Iq", result.MoreNotifications, message.SequenceNumber, published_at),
            join_array([_encode_data(each) for each in message.NotificationData]),
            struct.pack(f"<i{len(statuses)}I", len(statuses), *statuses),
            _EMPTY_ARRAY,  # of diagnostics
        )
    )


def _encode_data(data: object) -> bytes:
    if isinstance(data, Changes):
        return b"".join((_CHANGES_WITH_BODY, struct.pack("<i", len(data.Body)), data.Body))
    return bytes(extensionobject_to_binary(data))


def _ticks(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND * 10
