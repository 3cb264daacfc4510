"""Shows, by where the cursor ends up, whether the settings suit the terminal.

Each trial is answered with a column from 10 on, so never with the number of a request.
"""

from gateway.core.screen import Position
from gateway.terminals.vt100 import commands as c
from gateway.terminals.vt100.settings import Vt100Settings

_MARK = c.FEWEST_COLUMNS
_NO_UTF8_AT = Position(1, _MARK + 2)  # one before it if all is well, which is no sign even with a single row
_SCROLLS = "writing its bottom right cell scrolls the screen: set `last_cell: false`"
_NO_UTF8 = "it does not read UTF-8: switch it to that, or set `characters` to dec or ascii"


class Misfits:
    def __init__(self, settings: Vt100Settings) -> None:
        self._size = size = Position(settings.rows, settings.columns)
        self._signs: dict[Position, str] = {}
        self._sign: str | None = None
        self._too_small: Position | None = None
        trials = []
        if size.column > _NO_UTF8_AT.column:  # or a sign could be the size
            if settings.characters == "utf-8":  # two bytes that are no control codes, even in 7 bits
                trials.append(c.move_to(1, _MARK) + "é".encode())
                self._signs[_NO_UTF8_AT] = _NO_UTF8
            if settings.last_cell:
                trials.append(c.move_to(*size) + b" " + c.move_right(_MARK - 1))
                self._signs[Position(size.row, _MARK)] = _SCROLLS
        # The size comes last. A terminal that ignores a move past its edge stays at the first place.
        trials.append(c.move_to(1, _MARK) + c.move_to(*size))
        self._trials = b"".join(trial + c.CURSOR_REQUEST for trial in trials)

    @property
    def reason(self) -> str | None:
        if (size := self._too_small) is None:
            return self._sign
        cause = f"its screen ends at row {size.row}, column {size.column}"
        return f"{cause}: correct `rows` and `columns`, or enlarge its window"

    def try_again(self) -> bytes:
        """It may write on the first row and the last."""
        self._sign = None
        return self._trials

    def on_cursor(self, cursor: Position) -> None:
        self._sign = self._signs.get(cursor, self._sign)
        fits = cursor.row >= self._size.row and cursor.column >= self._size.column
        self._too_small = None if fits else cursor

    def forget_terminal(self) -> None:
        self._sign = self._too_small = None
