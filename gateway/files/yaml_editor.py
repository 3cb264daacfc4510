"""Makes a YAML text mean other data, and leaves every other character as its author wrote it.

ruamel.yaml's own round trip would indent and space the whole file anew, so this splices the text.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import takewhile
from typing import Any, NamedTuple

from gateway.core.problems import Fault, InputError
from gateway.files.yaml_spans import Entry, Span, read_as_written, spans_of, without_orphans
from gateway.files.yaml_writer import Block, after_colon, as_block, as_entry, as_item, as_key, in_flow

_PASSES = 4  # a change under an anchor changes its aliases too, which the next pass spells out
_BOM = "\ufeff"
_HEAD_REMARK = re.compile(r"[:-](?:\s+[&!|>]\S*)*(\s+#.*)")
_LITERAL = re.compile(r"(?:[&!]\S* +)*\|([+-]?)([1-9]?)[^\n]*\n(?: *\n)*( *)")


class _Splice(NamedTuple):
    start: int
    end: int
    text: str


def rewrite(text: str, file: str, data: dict[str, Any]) -> str:
    """`data` is what `read_as_written` gave, changed. Keys keep the file's order. Raises `InputError`."""
    line_end = max("\n", "\r\n", "\r", key=re.findall(r"\r\n?|\n", text).count)
    mark = _BOM * text.startswith(_BOM)  # it would count as a column
    result = re.sub(r"\r\n?", "\n", text.removeprefix(mark))
    present = read_as_written(result, file)
    if _same(present or {}, data):
        return text
    result += "\n" * (result[-1:] not in ("", "\n"))
    with suppress(InputError):
        for number in range(_PASSES):
            result, present = _one_pass(result, file, present, data, is_repair=number > 0)
            if _same(present or {}, data):
                return mark + result.replace("\n", line_end)
    cause = "the change cannot be written into it without changing something else"
    raise InputError(Fault(file, None, cause, "edit it as text"))


def _one_pass(text: str, file: str, old: Any, new: dict[str, Any], *, is_repair: bool) -> tuple[str, Any]:
    result = _Editor(text, is_repair).changed(old, new)
    with suppress(InputError):
        return result, read_as_written(result, file)
    # An anchor may have gone with what was removed, or moved below its aliases.
    result = _Editor(without_orphans(text, result), is_repair).changed(old, new)
    return result, read_as_written(result, file)


def _same(one: Any, other: Any) -> bool:
    return bool(_meaning(one) == _meaning(other))


def _meaning(value: Any) -> Any:
    """Hashable. A browser sends 1.0 back as 1, but true is not 1."""
    if isinstance(value, dict):
        return frozenset((str(key), _meaning(item)) for key, item in value.items())
    if isinstance(value, list):
        return tuple(map(_meaning, value))
    return (bool, value) if isinstance(value, bool) else value


class _Editor:
    def __init__(self, text: str, is_repair: bool) -> None:
        self._text, self._is_repair = text, is_repair

    def changed(self, old: Any, new: dict[str, Any]) -> str:
        root = spans_of(self._text)
        if root is None:
            return f"{self._text}{as_block(new, 0)}\n"
        splices = self._within(root, old, new)
        if splices is None:
            splices = [_Splice(root.start, root.end, as_block(new, 0))]
        return self._spliced(0, len(self._text), splices)

    def _spliced(self, start: int, end: int, splices: list[_Splice]) -> str:
        parts = []
        for splice in sorted(splices, key=lambda each: each[:2]):
            parts += [self._text[start : splice.start], splice.text]
            start = splice.end
        return "".join(parts) + self._text[start:end]

    def _within(self, span: Span, old: Any, new: Any) -> list[_Splice] | None:
        """None if it must be written anew as a whole."""
        if _same(old, new):
            return []
        if not (
            span.entries
            and isinstance(new, dict | list)
            and new
            and isinstance(new, list) == isinstance(old, list)
        ):
            return None
        if isinstance(new, list):
            plan = list(_list_plan(old, new))
        else:
            plan = _mapping_plan(span, old, {str(key): item for key, item in new.items()})
            plan = _in_place(plan, list(map(str, new))) if isinstance(new, Block) else plan
        return [self._flow(span, plan) if span.is_flow else self._block(span, plan)]

    def _flow(self, span: Span, plan: list["_Step"]) -> _Splice:
        entries, parts = span.entries, []
        gaps = {at: self._text[entries[at - 1].end : entries[at].start] for at in range(1, len(entries))}
        used = {step.origin for step in plan[1:]}
        # A comment stands in the gap after its entry, and stays though the next entry goes.
        stranded: dict[int | None, str] = {
            at - 1: gap for at, gap in gaps.items() if at not in used and "#" in gap
        }
        for number, (index, key, old, new) in enumerate(plan):
            if number:
                gap = gaps.get(index or 0, ", ")
                remark = stranded.pop(plan[number - 1].origin, None)
                parts.append(gap if remark is None else remark + gap.replace(",", "", 1).lstrip())
            if index is None:
                parts.append(in_flow(new) if key is None else f"{as_key(key)}: {in_flow(new)}")
                continue
            entry = entries[index]
            splices = self._within(entry.value, old, new)
            if splices is None and entry.value.start == entry.value.end:
                splices = [_Splice(entry.key_end, entry.end, f": {in_flow(new)}")]
            elif splices is None:
                splices = [_Splice(entry.value.start, entry.end, in_flow(new))]
            parts.append(self._spliced(entry.start, entry.end, [*self._renamed(entry, key), *splices]))
        if remark := stranded.get(plan[-1].origin):
            after = self._text[entries[-1].end : span.end]
            parts.append(remark.replace(",", " ", 1) if after.lstrip().startswith(",") else remark)
        return _Splice(entries[0].start, entries[-1].end, "".join(parts))

    def _block(self, span: Span, plan: list["_Step"]) -> _Splice:
        """Each entry moves with the comments above it. Those of one that goes stay in the file."""
        entries, text = span.entries, self._text
        column = self._column(entries[0].start)
        ends = [text.index("\n", entry.end) for entry in entries]
        leads = [""] + [
            text[end : text.rindex("\n", 0, entry.start)]
            for end, entry in zip(ends, entries[1:], strict=False)
        ]
        kept = {step.origin for step in plan}
        for index, lead in enumerate(leads):
            if index not in kept and "#" in lead:
                heir = next((later for later in range(index, len(leads)) if later in kept), None)
                if heir is not None:
                    leads[heir], leads[index] = lead + leads[heir], ""
        blank = "\n" if leads[-1] == "\n" else ""
        result = ""
        for origin, key, old, new in plan:
            if origin is None:
                lead, body = blank, as_item(new, column) if key is None else as_entry(key, new, column)
            else:
                entry = entries[origin]
                splices = [*self._renamed(entry, key), *self._block_value(entry, old, new, ends[origin])]
                lead, body = leads[origin], self._spliced(entry.start, ends[origin], splices)
            if result or "#" in lead:
                body = f"{lead}\n{' ' * column}{body}"
            result += body if result else body.lstrip()
        result += "".join(lead for index, lead in enumerate(leads) if index not in kept and "#" in lead)
        return _Splice(entries[0].start, ends[-1], result)

    def _block_value(self, entry: Entry, old: Any, new: Any, line_end: int) -> list[_Splice]:
        if (splices := self._within(entry.value, old, new)) is not None:
            return splices
        column = self._column(entry.start)
        start = entry.start if entry.key is None else entry.key_end
        literal = _LITERAL.match(self._text, entry.value.start, line_end) if isinstance(old, str) else None
        if literal and self._is_repair and (freed := self._free_comments(entry, old, new, column)):
            return [freed]
        # The lines of a text that have not changed keep their indent.
        step = min(9, int(literal[2] or max(1, len(literal[3]) - column))) if literal else 2
        written = as_item(new, column) if entry.key is None else f":{after_colon(new, column, step)}"
        first, *rest = written.split("\n")
        # A remark stays on the first line.
        remark = self._text[entry.end : line_end]
        if "\n" in self._text[start : entry.end]:
            head = _HEAD_REMARK.fullmatch(self._text, start, self._text.index("\n", start))
            remark = head[1] if head else "" if entry.value.entries and not entry.value.is_flow else remark
        elif not rest and entry.key is not None and entry.value.start < entry.end:
            return [_Splice(entry.value.start, entry.end, in_flow(new))]
        return [_Splice(start, line_end, "\n".join([first + remark, *rest]))]

    def _free_comments(self, entry: Entry, old: str, new: Any, column: int) -> _Splice | None:
        """A text that was just written as a block has taken in the indented comments below it."""
        if not (isinstance(new, str) and old.startswith(own := new.rstrip("\n") + "\n")):
            return None
        taken = old[len(own) :].rstrip("\n").split("\n")
        if not taken[-1].strip() or any(line.lstrip()[:1] not in ("", "#") for line in taken):
            return None
        start = entry.end
        for _ in taken:
            start = self._text.rindex("\n", 0, start)
        lines = (line.strip() and " " * column + line.lstrip() for line in taken)
        return _Splice(start, entry.end, "".join(f"\n{line}" for line in lines))

    def _renamed(self, entry: Entry, key: str | None) -> list[_Splice]:
        return [] if key == entry.key else [_Splice(entry.start, entry.key_end, as_key(key))]

    def _column(self, index: int) -> int:
        return index - self._text.rfind("\n", 0, index) - 1


class _Step(NamedTuple):
    """One entry of the new collection."""

    origin: int | None  # which of the present entries it is made from
    key: str | None
    old: Any
    new: Any


def _mapping_plan(span: Span, old: dict[str, Any], new: dict[str, Any]) -> list[_Step]:
    own = {entry.key for entry in span.entries}
    added = {key: item for key, item in new.items() if key not in own}
    can_merge = not old.keys() - own - new.keys()
    plan = []
    if can_merge:
        added = {key: item for key, item in added.items() if key not in old or not _same(old[key], item)}
    else:  # a key must go that comes from `<<`, so the others are spelled out
        inherited = list(takewhile(lambda key: key not in own, new))
        plan = [_Step(None, key, None, added.pop(key)) for key in inherited]
    for index, (key, *_) in enumerate(span.entries):
        if key == "<<":
            plan += [_Step(index, key, None, None)] * can_merge
        elif key in new:
            plan.append(_Step(index, key, old[key], new[key]))
        elif key in old and (name := next((each for each in added if _same(added[each], old[key])), None)):
            plan.append(_Step(index, name, old[key], added.pop(name)))
    return plan + [_Step(None, key, None, item) for key, item in added.items()]


def _in_place(plan: list[_Step], order: list[Any]) -> list[_Step]:
    """Each new key goes after the one that it follows in `order`."""
    result = [step for step in plan if step.origin is not None]
    for step in (step for step in plan if step.origin is None):
        earlier = order[: order.index(step.key)]
        result.insert(max((at + 1 for at, each in enumerate(result) if each.key in earlier), default=0), step)
    return result


def _list_plan(old: list[Any], new: list[Any]) -> Iterator[_Step]:
    before, after = list(map(_meaning, old)), list(map(_meaning, new))
    origins: dict[int, int] = {}
    for start, new_start, size in SequenceMatcher(None, before, after, autojunk=False).get_matching_blocks():
        origins |= {new_start + offset: start + offset for offset in range(size)}
    spare = sorted(set(range(len(old))) - set(origins.values()))
    # Of the rest, each takes the one most like it: itself if it has moved.
    pairs = [(index, place) for place in range(len(new)) if place not in origins for index in spare]
    for index, place in sorted(pairs, key=lambda pair: -_likeness(before[pair[0]], after[pair[1]])):
        if place not in origins and index in spare:
            origins[place] = index
            spare.remove(index)
    for place, item in enumerate(new):
        origin = origins.get(place)
        yield _Step(origin, None, None if origin is None else old[origin], item)


def _likeness(one: Any, other: Any) -> float:
    if isinstance(one, frozenset) and isinstance(other, frozenset) and one != other:
        return len(one & other) / len(one | other)
    return float(one == other)
