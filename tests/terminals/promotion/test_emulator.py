"""The bytes here are typed from the manual."""

import pyte
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.core.screen import Style
from tests.terminals.promotion.pendant import F1, MODEL

PRIVATE = b"\x1b[?2l"
SHIFT, CTRL = 0x5C, 0x7C
SCROLL_LATE = b"\x1b[1z;;;;;;;;;;;;;;;;1\x1b[0z"
BREAK_COMMANDS = b"\x1b[1z;;;;;;;;;;;;;;;;;;E\x1b[0z"


def fed(data, keys=45, **options):
    emulator = MODEL[keys].emulator(MODEL[keys].settings(**options))
    emulator.receive(data, 0)
    emulator.advance(10)
    return emulator


def text(emulator):
    return "\n".join(row.rstrip() for row in emulator.screen.text()).rstrip()


def typed(emulator, *keys):
    """What is sent when these keys go down in turn and then come up."""
    emulator.take_output()
    for key in keys:
        emulator.press(key, 10)
    for key in keys:
        emulator.release(key, 10)
    return emulator.take_output()


def program_f1(string):
    return b"\x1b[5zK01;" + string.hex(";").upper().encode() + b"\x1b[0z"


@pytest.mark.parametrize(
    ("data", "shown", "cursor"),
    [
        (b"AB\x1b[E", "", (1, 1)),
        (b"AB\x1b[1s", "", (1, 1)),
        (b"AB\x1b[2J", "", (1, 3)),
        (b"A\x1b[s\x1b[5;5H\x1b[uB", "AB", (1, 3)),
        (b"ABC\x08\x08\x7f", "A C", (1, 2)),
        (b"A\x1b[20h\nB\x1b[20l\nC", "A\nB\n C", (3, 3)),
        (b"A" + b"\x0b" * 9, "A", (8, 2)),
        (b"A" * 24, "A" * 24, (2, 1)),
        (b"~\xfe\xff\xc1", "→→←A", (1, 5)),
        (b"A\x1b[1;0z\x1b[99;99H", "", (16, 32)),
        (b"A\x1bc", "", (1, 1)),
        (PRIVATE + b"\x1bY!)", "", (2, 10)),
        (PRIVATE + b"\x1bY#0\x1bA\x1bC\x1bC\x1bD\x1bB\x1bB", "", (5, 18)),
        (PRIVATE + b"AB\r\nCD\x1bH\x1bC\x1bK", "A\nCD", (1, 2)),
        (PRIVATE + b"AB\r\nCD\x1bH\x1bC\x1bJ", "A", (1, 2)),
        (PRIVATE + b"AB\r\nCD\x1bM", "AB", (2, 3)),
        (PRIVATE + b"AB\x1bE\x1bs\x1bY/?", "", (16, 32)),
        (PRIVATE + b"\x1bs\x1bd\x1b<\x1b[99;99f", "", (8, 24)),
    ],
)
def test_text_and_cursor(data, shown, cursor):
    emulator = fed(data)
    assert (text(emulator), emulator.cursor, dict(emulator.unknown)) == (shown, cursor, {})


def test_the_last_cell_scrolls_at_once_or_at_the_next_character():
    assert fed(b"\x1b[8;24HX").screen.cell(7, 24).char == "X"
    late = SCROLL_LATE + b"\x1b[8;24HX"
    assert fed(late + b"\x1b[6n").take_output().endswith(b"\x1b[8;25R")
    assert fed(late + b"\rY").screen.text()[7] == "Y" + " " * 22 + "X"
    assert (fed(late + b"Y").screen.cell(7, 24).char, fed(late + b"Y").cursor) == ("X", (8, 2))


@pytest.mark.parametrize(
    "data",
    [
        b"\x1b[2sA\x1b[7;mB\x1b[3sC\x1b[5;m\x1b[0;mD",
        PRIVATE + b"\x1bWA\x1bwB\x1bXC\x1bxD",
        PRIVATE + b"\x1aA\x16B\x18C\x17D",
    ],
)
def test_attributes(data):
    styles = [cell.style for cell in fed(data).screen.rows[0][:4]]
    assert styles == [Style(blink=True), Style(True, True), Style(reverse=True), Style()]


def test_erasing_in_reverse_fills():
    assert all(cell.style.reverse for cell in fed(b"\x1b[7;m\x1b[2K").screen.rows[0])


@pytest.mark.parametrize(
    ("data", "reply"),
    [
        (b"\x05\x1b[1v\x05\x1b[21v\x05", b"\x06\x10\x06"),
        (b"\x1b[1v\x1bc\x05", b"\x06"),
        (b"\x1b[c", b"\x1b[?8;4c"),
        (b"\x1b[4n\x1b[5n", b"\x1b[0n\x1b[0n"),
        (b"\x1b[p", b"\x1b[0xPRM30X0000\x1b[1x"),
        (PRIVATE + b"\x1bZ", b"PRM30 XM 0000"),
        (b"\x1b[5zK0C;54;45\x1b[0z\x1b[4z", b"\x1b[0xK0C;54;45\x1b[1x"),
        (b"\x1b[5zK01;54\x1b[0z\x1b[5zK01;41\x1b[0z\x1b[4z", b"\x1b[0x\x1b[1x"),
        (b"\x1b[5zK01;54\x1b[0z\x1b[3z\x1b[0z\x1b[4z", b"\x1b[0x\x1b[1x"),
        (b"\x1b[5zK00;54\x1b[0z", b"01"),
        (b"\x1b[5zK01;54;T\x1b[0z", b"03"),
        (program_f1(b"X" * 221), b"FE"),
    ],
)
def test_replies(data, reply):
    assert fed(data, keys=30).take_output() == reply


def test_leds_sounds_backlight_and_contrast():
    emulator = fed(b"\x1b[7q\x1b[16q\x1b[9q\x1b[11q\x1b[13q\x1b[10q\x07\x1b[2q\x1b[9+" + b"\x1b[v" * 4)
    assert (emulator.leds, emulator.bells, emulator.last_sound) == (0b1010, 2, "alert")
    assert (emulator.backlight, emulator.memory.parameters["contrast"]) == (False, "1")


def test_the_manuals_parameter_list_lasts_until_the_power_goes():
    emulator = fed(b"\x1b[1z9;8;E;1;D;F;E;D;E;E;D;E;E;A;N;E;D;0;8;D;0;N\x1b[0z")
    report = emulator.take_output()
    assert report.startswith(b"\x1b[0xBAUD = 9600\r\n")
    assert report.endswith(b"= NON DESTRUCT\r\n\x1b[1x")
    assert (b"ENABLE ECHO\r\n" in report, len(emulator.screen.rows)) == (True, 16)
    emulator.power_cycle(20)
    assert len(emulator.screen.rows) == 8


def test_a_power_cut_during_a_write_corrupts_the_keys():
    emulator = fed(b"")
    emulator.receive(program_f1(b"X"), 20)
    emulator.power_cycle(20.7)
    emulator.receive(program_f1(b"X"), 30)
    assert emulator.take_output() == b"FF"


def test_xoff_holds_output_only_when_enabled():
    assert fed(b"\x13\x05").take_output() == b"\x06"
    emulator = fed(b"\x1b[1z;;;;;;;;;E\x1b[0z\x13")
    assert typed(emulator, ord("7")) == b""
    emulator.receive(b"\x11", 11)
    assert emulator.take_output() == b"7"


def test_a_custom_character_belongs_to_its_size():
    definition = b"\x1b[5zC20;38;44;BA;A2;A2;BA;44;38\x1b[0z"
    assert fed(definition + b"\xa0").screen.cell(1, 1).tile == (*bytes.fromhex("3844BAA2A2BA4438"), *[0] * 8)
    assert fed(definition + b"\x1b[1;0z\xa0").screen.cell(1, 1).tile is None


def test_a_graphics_load_takes_any_byte_and_holds_up_the_keypad():
    pixels = (b"\x1b[0z\x05" + bytes(19)) * 128
    emulator = fed(b"\x1b[5zGL1;" + pixels)
    assert (emulator.take_output(), typed(emulator, F1), text(emulator)) == (b"", b"", "")
    emulator.receive(b"\x1b[0z\x1b[5zGD1\x1b[0z", 11)
    assert [cell.tile for cell in emulator.screen.rows[7][:2]] == [(0x1B,) * 16, (0x5B,) * 16]
    assert (typed(emulator, F1), dict(emulator.unknown)) == (b"\x11", {})


def test_pixels_show_under_text():
    assert fed(b"\x1b[5zGD0\x1b[0z").screen.cell(1, 1).tile is not None  # never cleared
    blocks = [b"GB0", b"GD0", b"GS0;20;30", b"GS0;21,30", b"GS0;22;30", b"GC0;21;30", b"GS1;23;30"]
    emulator = fed(b"".join(b"\x1b[5z" + block + b"\x1b[0z" for block in blocks))
    assert emulator.screen.cell(4, 5).tile == (0b10100000, *[0] * 15)
    assert emulator.image().getbbox() == (0x20 * 2, 0x30 * 2, 0x23 * 2, 0x31 * 2)
    emulator.receive(b"\x1b[4;5HA", 11)
    cell = emulator.screen.cell(4, 5)
    assert (cell.char, cell.tile[0] & 0b10100000, any(cell.tile[1:])) == ("A", 0b10100000, True)


@pytest.mark.parametrize(
    ("size", "data", "keys", "sent"),
    [
        (45, b"", [F1], b"\x11"),
        (45, b"", [SHIFT, F1], b"\x06"),
        (45, b"", [CTRL, F1], b"\x1b[A"),
        (45, PRIVATE, [CTRL, F1], b"\x1bA"),
        (45, b"", [CTRL, SHIFT, ord("Q")], b"q"),
        (45, b"\x1b[2t\x1b[20h", [13], b"\r\n\x00"),
        (45, b"\x1b[6v", [SHIFT, F1], b"\x5c\x11"),
        (45, b"\x1b[5zK2E;58\x1b[0z", [SHIFT, F1], b"X"),
        (45, b"\x1b[2t\x1b[5zK01\x1b[0z", [F1], b""),
        (30, b"", [SHIFT, F1], b"\x11"),
        (30, b"", [CTRL, F1], b"\x01"),
        (30, program_f1(b"X") + b"\x1b[1v", [CTRL, F1], b"\x7c\x41\xfc\xc1"),
        (30, b"\x1b[1v", list(b"713"), b"71\xb7\xb1"),
        (20, b"", [261, ord("Z"), 260], b"D"),
    ],
)
def test_keys(size, data, keys, sent):
    assert typed(fed(data, size), *keys) == sent


def test_keys_repeat_unless_told_not_to():
    for data, count in [
        (b"", 6),
        (b"\x1b[?8l", 1),
        (b"\x1b[?8l\x1b[?8h", 6),
        (b"\x1b[2t", 1),
        (b"\x1b[1v", 1),
    ]:
        emulator = fed(data)
        emulator.press(F1, 10)
        for step in range(98):
            emulator.advance(10 + step / 100)
        assert emulator.take_output() == b"\x11" * count


def test_the_mode_changes_only_once_all_keys_are_up():
    emulator = fed(b"\x1b[2t")
    emulator.press(F1, 10)
    emulator.receive(b"\x1b[1v\x05", 10)
    emulator.release(F1, 10)
    emulator.receive(b"\x05", 10)
    assert emulator.take_output() == b"\x11\x06\x00\x10"
    emulator.press(F1, 11)
    emulator.receive(b"\x1b[21v\x05", 11)
    assert (emulator.take_output(), typed(emulator, ord("7"))) == (b"\x11\x91\x06", b"")


def test_a_key_string_can_split_its_output_between_line_and_screen():
    emulator = fed(BREAK_COMMANDS + program_f1(b"#STRT*09\xbf\xbeRUNNING\xbe\xbf\xb8\xbb"))
    assert (typed(emulator, F1), text(emulator)) == (b"#STRT*09", "RUNNING")
    assert (emulator.keyboard.lines.handshake_out, emulator.keyboard.lines.break_seconds) == (False, 0.25)


def test_a_key_string_can_wait_and_branch():
    emulator = fed(BREAK_COMMANDS + program_f1(b"\xb41STOP\xbf\xbdD\xbf\xb52\xba1\xb42\xb7END"))
    assert typed(emulator, F1) == b"STOP"
    emulator.receive(b"STOPPED", 11)
    assert emulator.take_output() == b"STOP"
    emulator.keyboard.lines.handshake_in = False
    emulator.receive(b"D", 12)
    assert emulator.take_output() == b""
    emulator.keyboard.lines.handshake_in = True
    emulator.advance(13)
    assert emulator.take_output() == b"END"


def test_a_key_string_that_loops_for_ever_is_cut_off():
    assert 0 < len(typed(fed(BREAK_COMMANDS + program_f1(b"\xb41X\xba1")), F1)) < 1024


@pytest.mark.parametrize(
    "junk",
    [
        b"\x1b[99q",
        b"\x1b[1;",
        b"\x0c",
        b"\x1b[" + b"9" * 5000 + b"A",
        b"\x1b[5zC80;00\x1b[0z",
        b"\x1b[5zGS0;C0;00\x1b[0z",
        b"\x1b[1zX\x1b[0z",
        b"\x1b[5z" + b"?" * 3000 + b"\x1b[0z",
    ],
    ids=range(8),
)
def test_junk_is_counted_and_the_next_command_works(junk):
    emulator = fed(junk + b"\x1b[2;1HOK")
    assert (text(emulator), emulator.unknown.total()) == ("\nOK", 1)


SHARED_WITH_PYTE = st.one_of(
    st.builds("\x1b[{};{}{}".format, st.integers(0, 20), st.integers(0, 40), st.sampled_from("Hf")),
    st.builds("\x1b[{}{}".format, st.sampled_from(["", 0, 1, 2, 7, 40]), st.sampled_from("ABCD")),
    st.builds("\x1b[m\x1b[{}{}".format, st.sampled_from(["", 1, 2]), st.sampled_from("JK")),
    st.sampled_from(
        ["\r", "\b", "\x1b[m\n", "\x1b[H", "\x1b[20h", "\x1b[20l", "\x1b[5m", "\x1b[7m", "\x1b[0;m"]
    ),
    st.text("ABxy 09", min_size=1, max_size=40),
)


@pytest.mark.parametrize(("size", "rows", "columns"), [("8x24", 8, 24), ("16x32", 16, 32)])
@settings(max_examples=50)
@given(st.lists(SHARED_WITH_PYTE, min_size=5, max_size=30))
def test_pyte_agrees(size, rows, columns, pieces):
    """Text stops short of the last column: pyte wraps at the next character, and the pendant at once."""
    theirs, ours = pyte.Screen(columns, rows), fed(b"", size=size)
    stream = pyte.Stream(theirs)
    for piece in pieces:
        piece = piece[: columns - 1 - theirs.cursor.x] if piece.isprintable() else piece
        stream.feed(piece)
        ours.receive(piece.encode(), 10)
        assert ours.cursor == (theirs.cursor.y + 1, theirs.cursor.x + 1)
    assert [
        [(cell.char, cell.style.blink, cell.style.reverse) for cell in row] for row in ours.screen.rows
    ] == [
        [(cell.data, cell.blink, cell.reverse) for cell in map(theirs.buffer[y].__getitem__, range(columns))]
        for y in range(rows)
    ]
    assert not ours.unknown


@pytest.mark.parametrize(("mode", "sent"), [(b"", b"\x02"), (b"\x1b[?2l", b"b")])
def test_ctrl_with_a_function_key_of_the_30_key_pad(mode, sent):
    emulator = MODEL[30].emulator(MODEL[30].settings())
    emulator.receive(mode, 0)
    emulator.press(ord("|"), 0)
    emulator.press(258, 0)
    assert emulator.take_output() == sent
