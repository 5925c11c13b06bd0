"""Open the explorer in JupyterLab and a headless Chromium, drag a slider, and save explorer.png.

It needs the `notebooks` extra, Selenium, and chromium and chromedriver on the PATH.
"""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement
from selenium.webdriver.support.ui import WebDriverWait

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "8-explorer.ipynb"
PATIENCE_SECONDS = 90


@contextmanager
def jupyter(notebook: Path) -> Iterator[str]:
    """The address of a copy of `notebook`, in a JupyterLab that leaves the user's own alone."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(notebook, folder)
        token = secrets.token_hex()
        flags = [f"--port={port}", "--ip=127.0.0.1", "--no-browser", "--allow-root"]
        flags += ["--expose-app-in-browser", "--LabApp.news_url=None", "--log-level=ERROR"]
        flags += ["--LabApp.extension_manager=readonly"]
        flags += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
        own = {"JUPYTER_TOKEN": token, "JUPYTER_CONFIG_DIR": folder, "JUPYTER_RUNTIME_DIR": folder}
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *flags], cwd=folder, env=os.environ | own
        )
        try:
            while not any(Path(folder).glob("jpserver-*.json")):
                if server.poll() is not None:
                    sys.exit('JupyterLab did not start: run pip install ".[notebooks]"')
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/lab/tree/{notebook.name}?token={token}"
        finally:
            server.terminate()
            server.wait()


def chromium() -> webdriver.Chrome:
    """A browser without a window."""
    if not (driver := shutil.which("chromedriver")):
        sys.exit("chromedriver is not on the PATH: install chromium and its driver")
    options = webdriver.ChromeOptions()
    # Chromium's sandbox does not start in a container, and the only page is our own.
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--window-size=1500,1200",
    ):
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def open_explorer(browser: webdriver.Chrome, address: str) -> WebElement:
    """Run the notebook, and give its widget."""
    wait = WebDriverWait(browser, PATIENCE_SECONDS)
    browser.get(address)
    wait.until(lambda _: "| Idle" in browser.find_element(By.TAG_NAME, "body").text)
    browser.execute_script("jupyterapp.commands.execute('notebook:run-all-cells')")
    wait.until(lambda _: browser.find_elements(By.CSS_SELECTOR, ".widget-vbox b"))
    return browser.find_element(By.CSS_SELECTOR, ".widget-vbox")


def drag(browser: webdriver.Chrome, widget: WebElement, slider: int, pixels: int) -> None:
    """Move a slider with the mouse, and wait for the new verdict."""
    verdict = widget.find_element(By.CSS_SELECTOR, ".widget-html")
    before, handle = verdict.text, widget.find_elements(By.CSS_SELECTOR, ".noUi-handle")[slider]
    webdriver.ActionChains(browser).drag_and_drop_by_offset(handle, pixels, 0).perform()
    WebDriverWait(browser, PATIENCE_SECONDS).until(lambda _: verdict.text != before)
    time.sleep(1)


if __name__ == "__main__":
    with jupyter(NOTEBOOK) as address, chromium() as browser:
        explorer = open_explorer(browser, address)
        drag(browser, explorer, slider=3, pixels=16)
        drag(browser, explorer, slider=4, pixels=10)
        explorer.screenshot(str(Path(__file__).with_suffix(".png")))
