"""Says where on a page each fault is."""

from collections.abc import Iterable, Iterator

from gateway.content.jobs.common_schemas import findings
from gateway.content.jobs.design.parts import Part
from gateway.content.jobs.design.schemas import Place, PlacedFinding
from gateway.core.problems import Fault, Problem
from gateway.core.screen import Area
from gateway.files.document import Document


def place_of(area: Area | None) -> Place | None:
    return area and Place(**area._asdict())


def unplaced(faults: Iterable[Fault]) -> list[PlacedFinding]:
    return [PlacedFinding(**finding.model_dump()) for finding in findings(faults)]


def marks(
    problems: Iterable[Problem], document: Document, shown: int, parts: list[Part]
) -> Iterator[PlacedFinding]:
    """`parts` are those of the page at the place `shown`."""
    for problem in dict.fromkeys(problems):
        [mark] = unplaced([document.fault(problem)])
        match problem.path:
            case ("pages", int(page), *within):
                mark.page = page
                if page == shown:
                    part, area = _blamed(tuple(within), problem.cause, parts)
                    mark.part, mark.area = part.id if part else None, place_of(area)
        yield mark


def _blamed(path: tuple[str | int, ...], cause: str, parts: list[Part]) -> tuple[Part | None, Area | None]:
    match path:
        case ("text", int(line)):
            on_row = [(part, area) for part in parts for area in part.writing if area.row == line + 1]
            for part, area in on_row:
                source = part.settings.get("placeholder")
                if source and (f"'{part.title}'" in cause or source in cause):
                    return part, area
            if " reaches " in cause:
                return max(on_row, key=lambda each: each[1].column, default=(None, None))
            end = max((area.column + area.width for _, area in on_row), default=2)
            return None, Area(line + 1, 1, end - 1)
    found = next((part for part in parts if part.path and part.path == path[:2]), None)
    return found, found.area if found else None
