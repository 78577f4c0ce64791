"""The five steps in a real browser, against a real server and real runs."""

from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect
from web import firm

import rato

expect.set_options(timeout=300_000)  # the first run may have to compile


def served(folder):
    return closing(rato.app(folder, browser=False, wait=False))


@contextmanager
def opened(browser, server):
    """A tab that must log nothing, raise no dialog and ask no other server."""
    with browser.new_context(reduced_motion="reduce", viewport={"width": 1100, "height": 700}) as context:
        tab, events, hosts = context.new_page(), [], set()
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda happened: events.append(str(happened)))
        tab.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
        tab.goto(server.url)
        yield tab
    assert (events, hosts) == ([], {urlsplit(server.url).netloc})


def settled(tab):
    tab.wait_for_selector("body:not(.busy):not(:has([data-poll]))", timeout=300_000)


def click(tab, text):
    tab.locator(f":is(a, button, summary):has-text('{text}')").first.click()
    tab.wait_for_load_state()
    settled(tab)


def drop(tab, files):
    tab.evaluate(
        """files => {
            const dataTransfer = new DataTransfer();
            for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        files,
    )
    settled(tab)


def untick(tab, header, value):
    """By keyboard."""
    link = tab.get_by_label(f"Filter by {header}")
    link.press("Enter")
    box = tab.locator("dialog[open]").get_by_label(value)
    box.press("Space")
    box.press("Enter")
    expect(link).to_have_class("filter on")
    expect(link).to_be_focused()
    settled(tab)


def fits_a_phone(tab, selector):
    wide = tab.viewport_size
    tab.set_viewport_size({"width": 390, "height": 700})
    box = tab.locator(selector).first.bounding_box()
    tab.set_viewport_size(wide)
    return box["x"] + box["width"] <= 390


def bring_and_explain(tab, folder):
    drop(tab, firm.EXPORTS)
    assert tab.locator("#needs span").all_text_contents() == [
        *("ItemMaster.csv", "ItemMaster.csv", "Structures.csv", "Sales 2025.csv")
    ]
    assert firm.MARKUP in tab.inner_text("main")
    click(tab, "Next")

    # Passing over the entries of a menu with the arrow keys saves none of them.
    click(tab, "More on components")
    before, menu = (folder / "settings.csv").read_text(), tab.get_by_label("Days is")
    for _ in range(3):
        menu.press("ArrowDown")
    assert (folder / "settings.csv").read_text() == before
    menu.press("Enter")
    settled(tab)
    expect(menu).to_be_focused()

    assert "ask Anna" in tab.locator(".issue td.bad").all_text_contents()
    tab.get_by_label("Read “ask Anna” as").fill("90")
    tab.keyboard.press("Enter")
    settled(tab)
    click(tab, "Components")
    untick(tab, "Type", "Sell")
    assert "components.where,Type != Sell" in (folder / "settings.csv").read_text()
    click(tab, "Fastest")
    tab.get_by_label("We order every").select_option("week")
    click(tab, "Sales history")
    untick(tab, "Channel", "Demo")
    assert tab.locator("#understood b").all_text_contents()[1::2] == ["1 to 3 weeks", "240"]


def work_through_the_lists(tab, bought):
    tab.locator("#table-late").get_by_role("link", name="N2").click()
    expect(tab.locator("#table-needs tbody a")).to_have_text(["0030", "0010"])
    tab.locator("#table-needs").get_by_role("link", name="0030").click()
    tab.locator("figure img").evaluate("picture => picture.decode()")
    click(tab, "lists for")
    tab.fill("[name=product]", "PC-1")
    tab.fill("[name=quantity]", "2")
    click(tab, "When can it ship")
    assert "2 of PC-1 can ship by 2025-04-28" in tab.inner_text("#promise")

    click(tab, "Purchases")
    assert tab.locator("#table-purchases tbody a").all_text_contents() == list(bought["component"]) == ["0010", "0030"]
    assert fits_a_phone(tab, "#table-purchases .accept")
    tab.locator("#purchases-1 [name=value]").fill("7")
    tab.keyboard.press("Enter")
    expect(tab.locator("#purchases-1 [name=accept]")).to_be_checked()
    with tab.expect_download() as download:
        tab.get_by_text("Download 1 accepted line").click()
    assert download.value.path().read_text().splitlines()[1].startswith("0030,Drive,7,")
    click(tab, "Accept none")
    expect(tab.locator("#purchases-1 [name=accept]")).not_to_be_checked()
    click(tab, "To the ERP")
    tab.select_option("[name=erp]", "tryton")
    tab.fill("[name=warehouse]", "W2")
    with tab.expect_download() as download:
        tab.get_by_text("tryton-purchases.csv").click()
    assert ",2025-04-28,W2,0010," in download.value.path().read_text()


def test_from_exports_to_this_morning(browser, tmp_path):
    folder = tmp_path / "firm"
    with served(folder) as server, opened(browser, server) as tab:
        assert "token" not in tab.url
        bring_and_explain(tab, folder)

        click(tab, "Next")
        tab.check("[value=penalties]")
        tab.fill("[name=share]", "5")
        click(tab, "More options")
        tab.fill("[name=scenarios]", "100")
        click(tab, "Make the plan")
        click(tab, "Forecast")
        tab.locator("figure img").first.evaluate("picture => (picture.scrollIntoView(), picture.decode())")
        with tab.expect_download() as download:
            tab.get_by_text("Download for Excel").click()
        assert download.value.path().read_bytes() == (folder / "runs/0001/plan/plan.xlsx").read_bytes()
        plan = rato.optimize(folder)  # as a scheduled command would
        assert plan.products["priority"].tolist() == [95, 140]
        assert rato.load_result(folder / "runs/0001/plan").base_stock == plan.base_stock

        click(tab, "Levels")
        tab.get_by_role("link", name="0010").click()
        expect(tab.locator("h1")).to_have_text(f"Why 0010 ({firm.MARKUP}) has a level of {plan.base_stock['0010']}")
        click(tab, "Try another level")
        tab.fill("[name=level]", "0")
        click(tab, "Try it")
        assert tab.locator(".compare tbody tr").first.locator("td").nth(1).inner_text() in ("0.00%", "<0.01%")
        assert tab.locator("#table-levels tbody a").all_text_contents() == ["0010"]
        assert fits_a_phone(tab, ".compare th:text-is('Change')")

        click(tab, "This morning")
        drop(tab, firm.MORNING)
        click(tab, "Set the day")
        click(tab, "Make today")
        tables = {"stock": folder / "morning/export1.csv", "orders": folder / "morning/export2.csv"}
        bought = rato.replenish(folder, plan, today="2025-04-28", **tables).purchases
        assert f"for {bought['value'].sum():,.0f}. Ship 5 of 9 ordered units today" in tab.inner_text("h1")
        assert "drop the receipts" in tab.inner_text("#result")
        work_through_the_lists(tab, bought)


def test_a_run_outlasts_its_tab_and_another_server_stops_it_with_a_plan(browser, tmp_path):
    folder = rato.example("desktops", tmp_path / "firm")
    with (folder / "settings.csv").open("a") as file:
        file.write("method,exact\ngap,0\nscenarios,700\nreplications,100\n")  # minutes of work
    with served(folder) as first, served(folder) as second:
        with opened(browser, first) as tab:
            tab.get_by_role("link", name="Plan").click()
            tab.get_by_text("Make the plan").click()
            expect(tab.locator(".progress")).to_be_visible()
        with opened(browser, second) as tab:
            expect(tab.locator(".progress")).to_contain_text("Solving")
            tab.get_by_text("Stop, and keep").dblclick()
            settled(tab)
            assert "You stopped run 1" in tab.inner_text("main") and "Hold base stock" in tab.inner_text("#latest")
    assert (folder / "runs/0001/forecast/result.json").exists()


def test_a_folder_is_dropped_and_newer_sales_are_confirmed_and_undone(browser, tmp_path):
    exports = firm.write(tmp_path / "exports", firm.EXPORTS | {"settings.csv": firm.SETTINGS, "notes.pdf": ""})
    with served(tmp_path / "firm") as server, opened(browser, server) as tab:
        session, data = (
            tab.context.new_cdp_session(tab),
            {"items": [], "files": [str(exports)], "dragOperationsMask": 1},
        )
        for event in ("dragEnter", "dragOver", "drop"):
            session.send("Input.dispatchDragEvent", {"type": event, "x": 300, "y": 300, "data": data})
        expect(tab.locator(".file")).to_have_count(4, timeout=60_000)
        drop(
            tab,
            {"Sales 2025.csv": "Order,Date,SKU,Qty,Channel\nA15,2025-04-21,PC-1,112,Shop\nB15,2025-04-21,PC-2,7,Web\n"},
        )
        assert tab.locator("#units-demand tfoot td").all_text_contents() == ["240", "340"]
        click(tab, "Yes, take it in")
        expect(tab.locator(".file")).to_have_count(5)
        click(tab, "Undo")
        expect(tab.locator(".file")).to_have_count(4)


def test_the_guards(browser, tmp_path):
    with served(tmp_path / "firm") as server, served(tmp_path / "other") as other, browser.new_context() as context:
        tab, address = context.new_page(), server.url.partition("?")[0]
        assert [tab.goto(address + query).status for query in ("", "?token=guess", "static/page.js")] == [403] * 3
        assert [tab.goto(url).status for url in (server.url, f"{address}plan")] == [200, 200]

        # A page on another port has the cookie sent along with its form.
        tab.goto(other.url.partition("?")[0])
        tab.route("**/form", lambda route: route.fulfill(content_type="text/html", body=FORM.format(address)))
        tab.goto(other.url.partition("?")[0] + "form")
        with tab.expect_response(f"{address}settings") as answer:
            tab.click("button")
        assert answer.value.status == 403
        assert not list((tmp_path / "firm").iterdir())


FORM = '<form method="post" action="{}settings"><input name="name" value="period"><button name="value" value="week">'
