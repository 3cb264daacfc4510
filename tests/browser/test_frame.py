"""The console's frame and the manual, on a phone."""

from contextlib import closing

from gateway.service.loading import load_plant
from gateway.store import users
from gateway.store.database import Database
from tests.support.browser import PASSWORD, expect
from tests.support.site import Site

FITS = "document.documentElement.scrollWidth <= document.documentElement.clientWidth"


def test_on_a_phone_the_sections_fold_away_and_help_opens_the_views_page(visit, processes, tmp_path):
    site = Site(tmp_path, opcua=False, web=True)
    with closing(Database(load_plant(site.config).database_url)) as database:
        database.migrate()
        users.add_user(database, "admin", users.Role.ADMIN, PASSWORD)
    processes.run(site.config)
    page = visit(site.web_url, "admin", viewport={"width": 390, "height": 844})
    sections = page.get_by_role("navigation", name="Sections")
    expect(sections).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    sections.get_by_role("link", name="Access").click()
    expect(page.get_by_role("heading", name="Access")).to_be_visible()
    expect(sections).to_be_hidden()
    assert page.evaluate(FITS)

    def move_on_first(route):
        page.evaluate("new Promise(done => { onhashchange = () => done(); location.hash = '#/access/' })")
        route.continue_()

    page.route("**/api/session", move_on_first, times=1)  # before the console knows the user's role
    page.reload()
    expect(page.get_by_role("heading", name="Access")).to_be_visible()

    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Help").click()
    manual = opened.value
    expect(manual.get_by_role("heading", name="Users and roles")).to_be_in_viewport()
    assert manual.evaluate(FITS)
    manual.get_by_label("Search the manual").fill("placeholders")
    manual.get_by_role("button", name="Search").click()
    manual.get_by_role("link", name="Pages: Placeholders").click()
    expect(manual.get_by_role("heading", name="Placeholders")).to_be_in_viewport()
    assert manual.evaluate(FITS)
