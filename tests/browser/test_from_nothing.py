"""From `gateway init` to a working terminal and its stand-in, with nothing but a browser."""

import re

from tests.support import designer, setting_up, stand_in
from tests.support.browser import PASSWORD, expect, press
from tests.support.operator import Operator
from tests.support.processes import Mbpoll, gateway
from tests.support.programs import free_port
from tests.support.waiting import MAX_DELAY, eventually

UNIT, TEMPERATURE, START = 2, 100, 100  # the first free unit, and Kepware's 40001 and 00001
COILS = 0


def test_a_plant_is_set_up_drawn_and_handed_to_a_tablet_with_no_shell(tmp_path, processes, visit):
    assert gateway("init", tmp_path / "plant").returncode == 0
    config, pty = tmp_path / "plant/config/gateway.yaml", tmp_path / "oven-port"
    ports = {usual: free_port() for usual in ("5020", "4840", "8080")}
    config.write_text(re.sub("|".join(ports), lambda usual: str(ports[usual[0]]), config.read_text()))
    service = stand_in.run_with_patience(processes, config)
    terminal = processes.emulate("vuepoint3", f"pty:{pty}")
    plc, operator = Mbpoll(ports["5020"], UNIT), Operator(terminal, ports["5020"], UNIT)

    page = visit(f"http://127.0.0.1:{ports['8080']}")
    code = eventually(lambda: re.search(r"one-time code (\S+)", service.log))[1]
    for label, value in (("code", code), ("Name", "ann"), ("Password", PASSWORD), ("again", PASSWORD)):
        page.get_by_label(label).fill(value)
    press(page, "Make the admin")
    expect(page.get_by_role("row", name="Modbus TCP")).to_contain_text(f"127.0.0.1:{ports['5020']}")

    setting_up.add_terminal(page, "oven", pty, "vuepoint3", more={"Max delay": MAX_DELAY})
    terminal.shows("oven")
    setting_up.import_tags_for_a_master(page, "oven")
    expect(page.get_by_role("row", name="Oven_Temperature")).to_contain_text(f"HR{TEMPERATURE}")

    setting_up.open_setup(page)
    page.get_by_role("link", name="Pages of oven").click()
    designer.type_at(page, 3, 1, "Zone 1")
    designer.add_value(page, 3, 8, "Oven_Temperature")
    designer.add_button(page, 5, 1, "HEAT", action="toggle", tag="Start")
    designer.publish_pages(page, "[HEAT]")

    plc.write(TEMPERATURE, 451)
    terminal.shows("Zone 1   451")
    assert plc.read(START, table=COILS) == [0]
    operator.touch(5, 3)
    eventually(lambda: plc.read(START, table=COILS) == [1])
    terminal.do("lift")

    page.get_by_role("navigation").get_by_role("link", name="Overview").click()
    page.locator(".tile", has_text="oven").click()
    tablet = stand_in.connect_tablet(visit, *stand_in.hand_over(page))
    plc.write(TEMPERATURE, 232)
    expect(stand_in.glass(tablet)).to_contain_text("Zone 1   232")
    assert plc.read(START, table=COILS) == [1]
    stand_in.tap(tablet, "HEAT")
    eventually(lambda: plc.read(START, table=COILS) == [0])
    assert "Traceback" not in service.log
