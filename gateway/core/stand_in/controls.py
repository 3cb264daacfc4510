"""What a finger can choose on a stand-in: the page's buttons and fields, and a message that awaits it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

from gateway.core.input.panel import Panel
from gateway.core.input.reports import Chosen
from gateway.core.pages.layout import PlacedButton, PlacedEntry
from gateway.core.screen import Area


@dataclass(frozen=True, slots=True)
class Choice:
    kind: Literal["button", "field", "message"]
    label: str
    page: int
    subject: PlacedButton | PlacedEntry | int  # or a message's number


@dataclass(frozen=True, slots=True)
class Controls:
    """It is equal to an earlier one for as long as every tap means what it meant then."""

    scene: Hashable
    choices: dict[str, Choice]  # by a name that a browser gives back
    areas: dict[str, Area]  # of those that are on the screen, and not covered
    typing: Literal["number", "text"] | None
    senses_touch: bool  # anywhere on the screen


def controls_of(panel: Panel) -> Controls:
    page, number, editor = panel.navigation.page, panel.navigation.number, panel.desk.editor
    message, message_area = panel.messages.shown, panel.navigation.layout.message_area
    on_keypad = editor is not None and editor.on_keypad
    is_covering = bool(panel.notice or message or (editor and editor.is_pin))
    choices: dict[str, Choice] = {}
    areas: dict[str, Area] = {}

    def offer(name: str, choice: Choice, area: Area | None) -> None:
        choices[name] = choice
        if area is not None and not on_keypad and not (is_covering and area.overlaps(message_area)):
            areas[name] = area

    for place, button in enumerate(page.buttons if page else (), 1):
        offer(f"button {place}", Choice("button", button.label, number, button), button.area)
    for field in page.entries if page else ():
        label = field.entry.label or field.entry.tag
        offer(f"field {field.code}", Choice("field", label, number, field), field.area)
    if message and panel.messages.awaits_acknowledgement and not (panel.notice or editor):
        choices["message"] = Choice("message", "Acknowledge", number, message.number)
        areas["message"] = message_area
    return Controls(
        panel.scene,
        choices,
        areas,
        None if editor is None else "number" if editor.numeric else "text",
        on_keypad or panel.target.capabilities.touch,
    )


def report_of(choice: Choice, panel: Panel, waited: float) -> Chosen:
    """A button is held if the terminal's own way of pressing it is, so that a PLC sees no difference."""
    has, subject = panel.target.capabilities, choice.subject
    if isinstance(subject, int):
        return Chosen(0, 0, panel.scene, "message", waited=waited)
    row, column = subject.area[:2] if subject.area else (0, 0)
    if isinstance(subject, PlacedEntry):
        return Chosen(row, column, panel.scene, "field", waited=waited)
    held = (has.touch and subject.area is not None) or not has.held_keys.isdisjoint(subject.button.key)
    return Chosen(row, column, panel.scene, "button", subject.label, held, waited=waited)
