"""The bytes that the driver sends to the C5 controller, always in their 7-bit form."""

BUFFER_SIZE, XOFF_LEVEL, XON_LEVEL = 256, 205, 51
SURE_ROWS, SURE_COLUMNS = 24, 80  # the manual gives both this size and larger ones

XON, XOFF, ESC = 0x11, 0x13, 0x1B
CSI_LESS, CSI_GREATER, CSI = 0x98, 0x99, 0x9B


def csi(text: str) -> bytes:
    return b"\x1b[" + text.encode("ascii")


def dcs(number: int, *parameters: int, data: str = "") -> bytes:
    """A graphics command. None of its parameters may be negative."""
    return f"\x1bP{number}G{';'.join(map(str, parameters))}{data}\x1b\\".encode("ascii")


VECTOR, BLOCK_FILL, LINE_STYLE, FILL_STYLE, WRITE_MODE, RASTER_WRITE = 2, 8, 18, 19, 20, 21

BELL = b"\x07"
REVERSE = {True: csi("7m"), False: csi("27m")}
ERASE_TO_ROW_END, ERASE_SCREEN = csi("K"), csi("2J")
SEVEN_BIT_REPORTS, EIGHT_BIT_REPORTS = b"\x1b F", b"\x1b G"
STATUS_REQUEST, CONFIGURATION_REQUEST = csi("5n"), csi("<3n")
BEAM_TEST, BEAM_FAILURE_REQUEST = csi(">4n"), csi(">3n")
SHOW_FIRST_PAGE = csi("<0;0P")
SHOW_EMPTY_PAGE = REVERSE[False] + csi("<1A") + ERASE_SCREEN + csi("<0A") + csi("<1;0P")

# The manual gives few power-up values, so nothing that the driver depends on is left to them.
DISPLAY_MODES = (
    csi("<12h"),  # XON/XOFF
    csi("<14h"),  # the keyboard sends ASCII
    csi("<1l"),  # no screen saver
    csi("<0A"),  # write to the first page
    csi("<0M"),  # text replaces what is under it
    csi("r"),  # no scroll region
    csi("?7l"),  # no wrap, so the last cell never scrolls
    csi("?25l"),  # no text cursor
    csi("<9l"),  # no graphics cursor
    dcs(WRITE_MODE, 0),
    dcs(LINE_STYLE, 0),
)
EXIT_REPORTS_ONLY = csi(">16l") + csi(">18l") + csi(">17h")
# Exit comes before entry, so that no press is reported whose end would not be.
TOUCH_MODES = (csi(">17h"), csi(">19h"), csi(">16h"), csi(">18h"))
