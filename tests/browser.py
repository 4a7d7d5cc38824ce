"""A page in a real browser, as the tests look at it."""

import json
import os
import shutil
import time


def start_chromium():
    """It can resolve no name, so it reaches nothing but files and the loopback address."""
    from selenium import webdriver

    program, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (program and driver):
        return None
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = (
        "--headless --disable-gpu --window-size=1300,1100 --disable-background-networking --disable-component-update"
    )
    flags += " --disable-sync --disable-quic --no-first-run" + " --no-sandbox" * (os.geteuid() == 0)
    for flag in [*flags.split(), "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def reset(self):
        self.driver.get("about:blank")
        self.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
        self.errors(), self.requests()

    def one(self, selector):
        """The first that is shown."""
        return next(each for each in self.driver.find_elements("css selector", selector) if each.is_displayed())

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])]"
        script += ".filter((each) => each.checkVisibility()).map((each) => each.textContent)"
        return [text.replace("\N{NO-BREAK SPACE}", " ") for text in self.driver.execute_script(script, selector)]

    def errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser")]

    def requests(self):
        """The addresses that were asked for since the last call."""
        events = (json.loads(entry["message"])["message"] for entry in self.driver.get_log("performance"))
        asked = (each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent")
        return [address for address in asked if not address.startswith(("data:", "blob:"))]

    def wait_for(self, condition, seconds=300):
        """Long enough for the solver to be compiled."""
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, self.texts(".error")
            time.sleep(0.02)
        return result
