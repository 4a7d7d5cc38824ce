"""python -m tools.tutorial: write the tutorial's workbook, follow the tutorial in a browser, and take its pictures."""

import io
import tempfile
import time
from pathlib import Path

import pandas as pd
from PIL import Image
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from siting.app.examples import write_example
from tests.app.client import App, serving, shown
from tests.browser import Browser, start_chromium

WORKBOOK, IMAGES = Path("examples/britain.xlsx"), Path("docs/images")


def write_workbook(folder: Path) -> None:
    write_example("depots", folder)
    headings = {"name": "Name", "lat": "Latitude", "lon": "Longitude", "demand": "Crates a year"}
    headings |= {"fixed_cost": "Fixed cost", "capacity": "Capacity", "id": "Name"}
    with pd.ExcelWriter(WORKBOOK) as book:
        for name in ("Shops", "Depots", "Today"):
            table = pd.read_csv(folder / f"{name.lower()}.csv").rename(columns=headings)
            table.to_excel(book, sheet_name=name, index=False)
            book.sheets[name].autofit()


def follow(page: Browser, app: App) -> None:
    def picture(name: str) -> None:
        time.sleep(0.5)
        taken = Image.open(io.BytesIO(page.driver.get_screenshot_as_png()))
        taken.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(IMAGES / f"{name}.png", optimize=True)

    def keep(name: str) -> None:
        page.one("#scenario-name").send_keys(name, Keys.ENTER)
        page.wait_for(lambda: name in "".join(page.texts("#scenarios")))
        shown(page, app)

    size = {"width": 1280, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    page.driver.get(app.address)
    page.driver.find_element("id", "files").send_keys(str(WORKBOOK.resolve()))
    page.wait_for(lambda: page.texts("#tables .warning") and not page.texts("#compiling"))
    picture("tables")
    Select(page.one("#column-demand")).select_by_visible_text("Crates a year")
    page.wait_for(lambda: not page.texts("#tables .warning"))
    for key, value in {"rate": "0.3", "title": "Depots for 2028", "currency": "£"}.items():
        app.act("field", key=key, value=value)
    page.driver.refresh()
    page.wait_for(lambda: page.texts("#solve"))
    page.one("#solve").click()
    print(shown(page, app))
    picture("plan")
    keep("least cost")
    page.one(".facility[title=Darlington]").click()
    print(shown(page, app))
    picture("idea")
    keep("without Darlington")
    page.one("[data-tab=all]").click()
    print(page.wait_for(lambda: page.texts("#plans tbody th")), *page.texts("#report .decision"))
    picture("scenarios")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder)) as running, start_chromium() as driver:
        write_workbook(Path(folder))
        follow(Browser(driver), running)
