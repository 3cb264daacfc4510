"""A key that an emulated terminal ignores is not reported as taken."""

import pytest

from gateway.store.users import Role
from tests.support.works import line_of, operate


@pytest.mark.parametrize("model", ["maple-map450d", "vuepoint3"])
async def test_a_key_during_start_up_or_the_set_up_menu_is_refused(office, monkeypatch, model):
    office.terminals["mixer"] |= {"model": model} | ({} if model == "vuepoint3" else {"start_up": "60s"})
    office.pages["pages"] = [{"number": 1, "text": "Ready"}]
    await office.start(roles=[Role.ADMIN])
    admin, emulator = await office.client("admin"), line_of(office.gateway, "mixer").emulators["mixer"]
    if model == "vuepoint3":  # only now, or it would never have come online
        monkeypatch.setattr(emulator, "_settings", emulator._settings.model_copy(update={"setup_menu": True}))
    operate(office.gateway, "mixer", "power_cycle")
    answer = await admin.post("/api/terminals/mixer/tap", json={"key": "1"})
    assert answer.status_code == 409
    assert "did not count" in answer.json()["detail"] or "offline" in answer.json()["detail"]
