"""A page that someone tries from the console. What the PLC asked for is kept, and can come back."""

from gateway.core.input.panel import Panel


class PageTrial:
    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._wanted = self._shown = self._before = 0

    @property
    def unknown(self) -> bool:
        return self._wanted != 0 and self._wanted not in self._panel.navigation.layout.pages

    def show(self, number: int) -> None:
        """0 asks nothing."""
        navigation, self._wanted = self._panel.navigation, number
        if number and not self.unknown:
            if navigation.number != self._shown:
                self._before = navigation.number
            self._shown = number
            self._panel.show_page(number)

    def end(self, asked_by_client: int) -> None:
        """Goes back to the page from before, unless the operator has moved on."""
        navigation = self._panel.navigation
        if self._shown and navigation.number == self._shown:
            before, layout = self._before, navigation.layout
            # Whoever gave its PIN may have left.
            is_clients = before == asked_by_client and not self._panel.opened_with.get(before)
            is_open = is_clients or not self._panel.is_behind_pin(before)
            self._panel.show_page(before if is_open and before in layout.pages else layout.home)
        self.forget()

    def forget(self) -> None:
        self._wanted = self._shown = self._before = 0
