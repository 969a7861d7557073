"""The site builds without a warning, and works in a browser that reaches nothing else."""

import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.needs("mkdocs")
@pytest.mark.slow
def test_pictures_links_and_the_search_work(tmp_path, browser):
    from selenium.webdriver.support.wait import WebDriverWait

    site = tmp_path / "site"
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--site-dir", site], cwd=ROOT, check=True)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            home = f"http://127.0.0.1:{server.server_port}"
            for page in ("performance", "index"):
                browser.get(f"{home}/{page}.html")
                loaded = browser.execute_script("return [...document.images].map(i => i.naturalWidth > 0)")
                assert loaded == [True]
            browser.find_element("link text", "The ten-minute tutorial").click()
            assert browser.find_element("tag name", "h1").text.startswith("A ten-minute tutorial")
            browser.get(f"{home}/plugin-tutorial.html")
            browser.find_element("link text", "examples/hetpart-stripes").click()
            assert "def stripes(" in browser.find_element("tag name", "body").text
            browser.get(f"{home}/search.html?q=saturated")
            WebDriverWait(browser, 60).until(
                lambda page: page.find_elements("css selector", "article a[href*='model.html']")
            )
        finally:
            server.shutdown()
