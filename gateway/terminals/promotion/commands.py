"""The bytes and sizes of the ProMotion. Sequences are from its ANSI set."""

from typing import NamedTuple

NUL, ENQ, ACK, BELL, BACKSPACE = 0x00, 0x05, 0x06, 0x07, 0x08
DLE, XON, XOFF, ESC = 0x10, 0x11, 0x13, 0x1B
RELEASE_BIT = 0x80

PIXELS_WIDE, PIXELS_HIGH = 192, 128
LEDS = 4
EEPROM_SECONDS = 0.75
KEY_MEMORY = 222  # bytes; each programmed key takes two more than its string
LAST_KEY_NUMBER = 0xB4  # 45 places, each plain, shifted, with CTRL, and with both

CUSTOM_BASE = 0x80  # custom character n is shown by this code plus n
FREE_CUSTOM_CHARACTERS = 26  # of 32; the pendant keeps its cursors and error signs in the rest
RIGHT_ARROW = 0x7E


class Grid(NamedTuple):
    rows: int
    columns: int

    @property
    def tile_size(self) -> tuple[int, int]:
        return PIXELS_WIDE // self.columns, PIXELS_HIGH // self.rows


LARGE_TEXT, SMALL_TEXT = Grid(8, 24), Grid(16, 32)


def csi(text: str) -> bytes:
    return b"\x1b[" + text.encode("ascii")


USE_ANSI = b"\x1b<"
END_BLOCK = csi("0z")
ENTER_ADVANCED_MODE, LEAVE_ADVANCED_MODE = csi("1v"), csi("21v")
SET_GRID = {SMALL_TEXT: csi("1;0z"), LARGE_TEXT: csi("1;1z")}
HOME, CLEAR, ERASE_TO_ROW_END, ERASE_TO_SCREEN_END = csi("H"), csi("E"), csi("K"), csi("J")
REVERSE_ON, REVERSE_OFF = csi("7;m"), csi("0;m")
BLINK_ON, BLINK_OFF = csi("2s"), csi("3s")
HIDE_CURSOR, REPORT_CURSOR = csi("5t"), csi("6n")
IDENTIFY, END_OF_LIST = csi("p"), csi("1x")
REPORT_RELEASES = csi("2t")  # KNP, which also stops keys from repeating
NO_NEW_LINE = csi("20l")  # unlike the command that sets all parameters, it works while they are locked
ALL_LEDS_OFF = csi("16q")
BACKLIGHT = {True: csi("8+"), False: csi("9+")}
KEY_CLICK = {True: csi("0t"), False: csi("1t")}
SOUNDS = {"short": csi("0q"), "long": csi("1q"), "alert": csi("2q"), "click": csi("3q")}

# The first part ends private mode. It also spoils a cut-off block, so that the second cannot store it.
RECOVER = USE_ANSI + END_BLOCK
HOST_MODES = HIDE_CURSOR + REPORT_RELEASES
RESET_SCREEN = REVERSE_OFF + BLINK_OFF + CLEAR


def led(index: int, lit: bool) -> bytes:
    return csi(f"{6 + 2 * index + lit}q")


def move_to(row: int, column: int) -> bytes:
    return csi(f"{row};{column}H")


def program(target: str, values: bytes) -> bytes:
    """Define a key (`K0C`) or a custom character (`C1A`)."""
    return csi("5z" + target + "".join(f";{value:02X}" for value in values)) + END_BLOCK
