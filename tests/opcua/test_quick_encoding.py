"""What is encoded by our own code has asyncua's bytes."""

from datetime import UTC, datetime

from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.opcua.outbox import notification_data
from gateway.opcua.quick_encoding import encode_change, encode_publish_response

quick = settings(max_examples=100, derandomize=True, deadline=None)

words = st.integers(0, 2**32 - 1)
statuses = st.builds(ua.StatusCode, words)
times = st.datetimes(datetime(1970, 1, 1), datetime(2200, 1, 1), timezones=st.just(UTC))
VALUES = {
    "Null": st.none(),
    "Boolean": st.booleans(),
    "Int16": st.integers(-(2**15), 2**15 - 1),
    "UInt16": st.integers(0, 65535),
    "Int32": st.integers(-(2**31), 2**31 - 1),
    "UInt32": words | st.lists(words, max_size=2),
    "Float": st.floats(width=32),
    "Double": st.floats(),
    "String": st.text(max_size=5),
}
variants = st.one_of(
    st.builds(ua.Variant, each, st.just(ua.VariantType[name])) for name, each in VALUES.items()
)
changes = st.builds(
    ua.MonitoredItemNotification, words, st.builds(ua.DataValue, variants, statuses, times | st.none(), times)
)
events = st.builds(ua.EventFieldList, words, st.lists(variants, max_size=2))


def test_the_bytes_of_a_change():
    second = datetime(1601, 1, 1, 0, 0, 1, tzinfo=UTC)  # 10,000,000 ticks
    data = ua.DataValue(ua.Variant(0x1234, ua.VariantType.UInt16), ua.StatusCode(0x40900000), second, second)
    assert encode_change(7, data) == bytes.fromhex("07000000 0f 05 3412 00009040" + 2 * "8096980000000000")


def test_a_number_outside_its_type_becomes_a_status():
    now = datetime.now(UTC)
    data = ua.DataValue(ua.Variant(70_000, ua.VariantType.UInt16), ua.StatusCode(), now, now)
    assert encode_change(7, data) == bytes.fromhex("07000000 03 00 00000680")


@quick
@given(changes)
def test_any_change(change):
    assert encode_change(change.ClientHandle, change.Value) == struct_to_binary(change)


@quick
@given(
    st.lists(changes, max_size=2),
    st.lists(events, max_size=2),
    st.lists(words, max_size=3),
    st.lists(statuses, max_size=2),
    st.tuples(words, words, words, st.booleans(), times),
)
def test_any_publish_response(changes, events, available, results, scalars):
    handle, subscription, sequence, more, time = scalars

    def result(data):
        message = ua.NotificationMessage(sequence, time, data)
        return ua.PublishResult(subscription, available, more, message, results)

    data = [ua.DataChangeNotification(changes)] * bool(changes)
    data += [ua.EventNotificationList(events)] * bool(events)
    expected = ua.PublishResponse(ResponseHeader=ua.ResponseHeader(time, handle), Parameters=result(data))
    ours = encode_publish_response(handle, result(notification_data(changes + events)))
    assert ours == struct_to_binary(expected)
