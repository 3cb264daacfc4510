"""The bytes and limits of the VP-3300. On the wire, rows and columns count from 0."""

from gateway.core.screen import Colour, Position, Tile

SIZES = {"high": (24, 40), "low": (12, 20)}  # rows and columns
TILE_WIDTH, TILE_HEIGHT = 6, 8
EMPTY: Tile = (0,) * TILE_HEIGHT
BAUD_RATES = (110, 300, 1200, 4800, 9600, 19200)
MAX_BAUD_WITHOUT_HANDSHAKE = 1200
MAX_CHARACTERS_PER_SECOND = 500
BELL_SECONDS = 1.0
TAB_STOPS = 5  # evenly spaced

BELL, LEFT, TAB, DOWN, UP, CLEAR, RETURN, REVERSE_OFF, REVERSE_ON = range(0x07, 0x10)
NUL, RIGHT, HOME, ESCAPE, SPACE, DELETE = 0x00, 0x15, 0x1A, 0x1B, 0x20, 0x7F
ERASE_TO_ROW_END, ERASE_TO_SCREEN_END = b"\x1bK", b"\x1bJ"

# By code. Background codes 8 to 15 select a scale of one hue, in which these are levels of brightness.
COLOURS = (
    Colour.BLACK,
    Colour.GREEN,
    Colour.BLUE,
    Colour.CYAN,
    Colour.RED,
    Colour.YELLOW,
    Colour.MAGENTA,
    Colour.WHITE,
)
GREY_ON_BLACK, GREY_ON_WHITE = 8, 15

LOWEST_OCTAVE_HERTZ = 1800  # each of the eight octaves doubles it; a tone divides that by 1 to 128
LOWEST_NOISE_HERTZ = 225
MAX_VOLUME = 15


def extended(text: str) -> bytes:
    """A command of the kind that starts with two delimiters."""
    return b"\x1b\x1b" + text.encode("ascii")


def address(target: Position) -> bytes:
    return b"\x1bY%c%c" % (SPACE + target.row - 1, SPACE + target.column - 1)


def define_pattern(code: int, pattern: Tile) -> bytes:
    return extended(f"P{code:c}{bytes(pattern).hex().upper()}")
