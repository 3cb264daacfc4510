"""Jobs on page sets."""

from collections.abc import Callable, Mapping

from gateway.content.drafts import users_of
from gateway.content.jobs.event_codes import shifted_codes
from gateway.content.jobs.helper_process import Workplace
from gateway.content.jobs.revisions import name_of, publish, stored
from gateway.content.jobs.schemas import (
    Outcome,
    PageDraft,
    PageEdit,
    PageFile,
    PageText,
    PinSummary,
    Upload,
)
from gateway.content.page_sets import (
    ReadPageSet,
    read_page_bytes,
    read_page_content,
    read_page_upload,
    write_page_archive,
    write_page_bytes,
)
from gateway.content.pin_names import pins_asked_for
from gateway.core.pages.page_set import MAX_IMAGE_BYTES
from gateway.core.problems import Fault, InputError
from gateway.files.user_files import check_size
from gateway.store.pins import pin_hashes
from gateway.store.revisions import ContentKind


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
    _warn_of_shifted_codes(place, name, draft)
    return publish(place, name, draft, upload, base=upload.base, force=upload.force, source=file)


def edit_pages(place: Workplace, name: str, edit: PageEdit) -> Outcome:
    draft = read_page_draft(place, name, edit)
    _warn_of_shifted_codes(place, name, draft)
    return publish(place, name, draft, edit, base=edit.base, force=edit.force)


def _warn_of_shifted_codes(place: Workplace, name: str, draft: ReadPageSet) -> None:
    """A difference of lines does not show it, since most codes are written nowhere."""
    in_use = read_page_content(stored(place, ContentKind.PAGES, name, None)[1], name).page_set
    if in_use and draft.page_set:
        problems = shifted_codes(in_use.document, draft.page_set.document)
        draft.faults.extend(map(draft.document.fault, problems))


def read_page_draft(place: Workplace, name: str, draft: PageDraft) -> ReadPageSet:
    return read_page_bytes(
        draft.text.encode(errors="replace"), name, _image_reader(place, name, draft.images)
    )


def images_of(place: Workplace, name: str, added: Mapping[str, bytes]) -> dict[str, bytes]:
    return {**stored(place, ContentKind.PAGES, name, None)[1].files, **added}


def _image_reader(place: Workplace, name: str, added: Mapping[str, bytes]) -> Callable[[str], bytes]:
    images = images_of(place, name, added)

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
