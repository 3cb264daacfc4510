"""A terminal's screen as the console may show it."""

from gateway.core.screen import Cell, Screen
from gateway.web.stations import Station


def mirrored(station: Station) -> Screen:
    """What a stand-in or an emulator shows, or else what the gateway has told the terminal to show."""
    if station.stand_in is not None:
        return station.stand_in.screen()
    view = station.terminal.view()
    if station.emulation is None:
        return view.screen
    glass = station.emulation.screen
    if not station.terminal.takes_secret():
        return glass
    # A terminal may echo keys by itself. The view never holds a secret, so only their count is added to it.
    rows = list(view.screen.rows)
    if view.entry is not None and view.entry.masked and (row := view.entry.area.row) <= len(glass.rows):
        rows[row - 1] = tuple(
            Cell("*")
            if view.entry.area.covers(row, column) and shown.char not in (" ", wanted.char)
            else wanted
            for column, (wanted, shown) in enumerate(zip(rows[row - 1], glass.rows[row - 1], strict=False), 1)
        )
    return Screen(tuple(rows))
