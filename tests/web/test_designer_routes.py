from gateway.store.users import Role
from tests.support.works import kinds

TEXT = """\
pages:
  - number: 1
    text: "[GO] {limit}"
    buttons: {GO: {set: start, step: {tag: limit}}}
"""


async def test_designing_and_trying_touch_nothing_in_the_plant(office):
    await office.start(roles=[Role.VIEWER])
    viewer, mixer = await office.client("viewer"), office.mixer
    mixer.tags["limit"].set(41)
    events, screen = kinds(mixer), mixer.view().screen

    edit = {"do": "type", "row": 2, "column": 1, "text": "New"}
    board = (await viewer.post("/api/page-sets/main/design", json={"text": TEXT, "edits": [edit]})).json()
    steps = [{"do": "touch", "at": 0, "row": 1, "column": 1}]
    tried = await viewer.post("/api/page-sets/main/trial", json={"text": board["text"], "steps": steps})
    assert [row.rstrip() for row in tried.json()["frame"]["rows"][:2]] == ["[GO]    42", "New"]

    assert (mixer.tags["limit"].value, mixer.tags["start"].value) == (41, False)
    assert (events, mixer.view().screen) == ([], screen)
    assert (await viewer.get("/api/page-sets/main")).json()["revision"] == 1

    too_many = await viewer.post("/api/page-sets/main/trial", json={"text": TEXT, "steps": steps * 1001})
    assert (too_many.status_code, "1000" in too_many.json()["detail"]) == (422, True)


async def test_the_review_warns_of_event_codes_that_a_plc_would_misread(office):
    await office.start(roles=[Role.ADMIN])
    admin = await office.client("admin")

    async def warnings(entry, buttons, **options):
        text = (
            f"pages: [{{number: 1, text: '{{limit}} {{batch}}', entry: [{entry}], buttons: {{{buttons}}}}}]"
        )
        answer = await admin.put(
            "/api/page-sets/main", json={"text": text, "base": 1, "force": True} | options
        )
        return [each["cause"] for each in answer.json()["warnings"] if "event code" in each["cause"]]

    await warnings("limit, batch", "GO: {set: start, key: F1}, STOP: {key: F2}")
    assert await warnings("limit, batch", "RUN: {set: start, key: F1}, STOP: {key: F3}", dry_run=True) == []
    assert sorted(await warnings("batch", "GO: {set: start, key: F1}, HORN: {key: F2}", dry_run=True)) == [
        "on page 1, button 'HORN' takes the event code 2, which 'STOP' had",
        "on page 1, the event code of entry 'batch' changes from 2 to 1",
    ]
