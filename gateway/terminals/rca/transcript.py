"""RCA traffic in words. Colours are by their codes."""

from gateway.terminals.transcript import Glossary

_SETTINGS = {
    "B": "background",
    "C": "cursor",
    "D": "display",
    "F": "colour",
    "K": "keyboard",
    "R": "resolution",
    "T": "key click",
}

SENT = Glossary(
    {
        rb"\x1bY(.)(.)": "move to row {0:code} column {1:code}",
        **{rb"\x1b\x1b%b(\w)" % letter.encode(): name + " {0}" for letter, name in _SETTINGS.items()},
        rb"\x1b\x1bP(.)[\dA-F]{16}": "define character {0}",
        rb"\x1b\x1bI(.)": "character {0}",
        rb"\x1b\x1bL(\d)(.)": "colour {0} on cells ahead",
        rb"\x1b\x1bS2.": "reverse cells ahead",
        rb"\x1b\x1bM(\w{4})": "tone {0}",
        rb"\x1b\x1bN(\w\w)": "noise {0}",
        rb"\x1b\x1bE": "restore the character set",
        rb"\x1bK": "erase to the end of the row",
        rb"\x1bJ": "erase to the end of the screen",
        rb"\x00+": "padding",
        rb"\x07": "bell",
        rb"\x08": "left",
        rb"\x09": "tab",
        rb"\x0a": "down",
        rb"\x0b": "up",
        rb"\x0c": "erase",
        rb"\x0d": "to column 1",
        rb"\x0e": "reverse off",
        rb"\x0f": "reverse on",
        rb"\x15": "right",
        rb"\x1a": "home",
    }
)
RECEIVED = Glossary({rb"\r": "key Enter", rb"([^ -~])": "key {0}"}, text="keys ")
