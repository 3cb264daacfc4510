"""The console's jobs on page sets, and on revisions of either kind. They run in a helper process."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from gateway.config.conflicts import describe
from gateway.config.differences import Difference
from gateway.config.drafts import Draft, users_of
from gateway.config.files import check_size
from gateway.config.page_sets import (
    ReadPageSet,
    read_page_bytes,
    read_page_content,
    read_page_upload,
    write_page_archive,
    write_page_bytes,
)
from gateway.config.pin_names import pins_asked_for
from gateway.config.publishing import Conflict, Publication, Publisher
from gateway.core.pages import MAX_IMAGE_BYTES
from gateway.core.problems import Fault, InputError
from gateway.service.web_worker import Workplace
from gateway.store.audit import current_actor
from gateway.store.pins import pin_hashes
from gateway.store.revisions import Content, ContentKind, Origin, Revisions
from gateway.web.backend import PageFile
from gateway.web.refusals import Refused
from gateway.web.schemas.access import PinSummary
from gateway.web.schemas.common import findings
from gateway.web.schemas.content import (
    Changes,
    Intent,
    Outcome,
    PageDraft,
    PageEdit,
    PageText,
    Rollback,
    RowChange,
    Upload,
)

MAX_CHANGES_LISTED = 500


def newest_number(place: Workplace, kind: ContentKind, name: str) -> int:
    newest = Revisions(place.database).newest(kind, name)
    return newest.number if newest else 0


def stored(place: Workplace, kind: ContentKind, name: str, revision: int | None) -> tuple[int, Content]:
    """By default the newest. Revision 0 is empty."""
    newest = newest_number(place, kind, name)
    number = newest if revision is None else revision
    if number > newest:
        raise Refused(404, f"{kind.label(name)} has no revision {number}", f"the newest is {newest}")
    return number, Revisions(place.database).content(kind, name, number) if number else Content("")


def publish(
    place: Workplace,
    name: str,
    draft: Draft,
    intent: Intent,
    *,
    base: int | None,
    force: bool,
    source: str = "",
) -> Outcome:
    before = _newest_since(place, draft.kind, name, base)
    origin = Origin(current_actor().name, intent.comment, source)
    with _conflicts():
        publisher = Publisher(place.plant, place.database, draft.kind, name)
        return _outcome(
            publisher.publish(draft, origin, base=base, force=force, dry_run=intent.dry_run), before
        )


def roll_back(place: Workplace, kind: ContentKind, name: str, rollback: Rollback) -> Outcome:
    before = _newest_since(place, kind, name, rollback.base)
    origin = Origin(current_actor().name, rollback.comment)
    with _conflicts("look at the history, and roll back again"):
        publisher = Publisher(place.plant, place.database, kind, name)
        result = publisher.roll_back(rollback.revision, origin, base=rollback.base, dry_run=rollback.dry_run)
        return _outcome(result, before)


def changes(place: Workplace, kind: ContentKind, name: str, revision: int) -> Changes:
    return _changes(Publisher(place.plant, place.database, kind, name).compare(after=revision))


def pages(place: Workplace, name: str, revision: int | None) -> PageText:
    number, content = stored(place, ContentKind.PAGES, name, revision)
    return PageText(revision=number, text=content.body, images=sorted(content.files))


def export_pages(place: Workplace, name: str, revision: int | None) -> bytes:
    return write_page_bytes(stored(place, ContentKind.PAGES, name, revision)[1])


def export_whole_pages(place: Workplace, name: str, revision: int | None, always_zip: bool) -> PageFile:
    content = stored(place, ContentKind.PAGES, name, revision)[1]
    if always_zip or content.files:
        return PageFile("zip", write_page_archive(content, name))
    return PageFile("yaml", write_page_bytes(content))


def import_pages(place: Workplace, name: str, data: bytes, upload: Upload) -> Outcome:
    file = name_of(upload)
    draft = read_page_upload(data, file, _image_reader(place, name, {}))
    return publish(place, name, draft, upload, base=upload.base, force=upload.force, source=file)


def name_of(upload: Upload) -> str:
    """Never a path, which could pass for the file that the configuration names."""
    return "".join(filter(str.isprintable, upload.file.replace("\\", "/").rpartition("/")[2])) or "upload"


def edit_pages(place: Workplace, name: str, edit: PageEdit) -> Outcome:
    return publish(place, name, read_page_draft(place, name, edit), edit, base=edit.base, force=edit.force)


def read_page_draft(place: Workplace, name: str, draft: PageDraft) -> ReadPageSet:
    return read_page_bytes(
        draft.text.encode(errors="replace"), name, _image_reader(place, name, draft.images)
    )


def _image_reader(place: Workplace, name: str, added: Mapping[str, bytes]) -> Callable[[str], bytes]:
    images = {**stored(place, ContentKind.PAGES, name, None)[1].files, **added}

    def read_image(file: str) -> bytes:
        if file not in images:
            raise InputError(Fault(file, None, "the page set has no such image", "add it"))
        check_size(images[file], file, MAX_IMAGE_BYTES)
        return images[file]

    return read_image


def pins(place: Workplace) -> list[PinSummary]:
    are_set = pin_hashes(place.database)
    askers: dict[str, list[str]] = {name: [] for name in are_set}
    for name in users_of(place.plant, ContentKind.PAGES):
        for pin in pins_asked_for(read_page_content(stored(place, ContentKind.PAGES, name, None)[1], name)):
            askers.setdefault(pin, []).append(f"page set {name}")
    for path, mapping in place.plant.mappings.items():
        for pin in pins_asked_for(mapping):
            askers.setdefault(pin, []).append(f"mapping {path.name}")
    return [PinSummary(name=name, is_set=name in are_set, used_by=askers[name]) for name in sorted(askers)]


def _newest_since(place: Workplace, kind: ContentKind, name: str, base: int | None) -> int:
    newest = newest_number(place, kind, name)
    if base is not None and base > newest:
        raise Refused(409, f"{kind.label(name)} has no revision {base}", "load it again")
    return newest


@contextmanager
def _conflicts(fix: str = "start again from the newest revision, or overwrite it") -> Iterator[None]:
    try:
        yield
    except Conflict as conflict:
        latest = f", last in {describe(conflict.unseen[0])}" if conflict.unseen else ""
        raise Refused(409, f"it has been changed since you began{latest}", fix) from None


def _outcome(result: Publication, before: int) -> Outcome:
    return Outcome(
        published=result.revision not in (None, before),
        revision=result.revision or before,
        changes=_changes(result.difference),
        warnings=findings(result.warnings),
    )


def _changes(difference: Difference) -> Changes:
    return Changes(
        summary=difference.summary,
        count=len(difference.rows) + len(difference.text) + len(difference.images),
        rows=[
            RowChange(number=row.key, before=row.before, after=row.after)
            for row in difference.rows[:MAX_CHANGES_LISTED]
        ],
        lines=difference.text[:MAX_CHANGES_LISTED],
        images=difference.images,
    )
