"""Headless Chromium, driven through WebDriver's plain HTTP protocol."""

import base64
import json
import os
import re
import shutil
import signal
import subprocess
import time
import urllib.request

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
DRIVER = shutil.which("chromedriver")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE_SECONDS = 30

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Browser:
    def __init__(self, profile):
        flags = [*FLAGS, f"--user-data-dir={profile}"] + ["--no-sandbox"] * (os.geteuid() == 0)
        self._capabilities = {
            "goog:chromeOptions": {"binary": CHROMIUM, "args": flags},
            "goog:loggingPrefs": {"browser": "SEVERE"},
        }

    def __enter__(self):
        self._driver = subprocess.Popen(
            [DRIVER, "--port=0"],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"TZ": "Asia/Tokyo"},  # the page must not use the viewer's zone
            start_new_session=True,
        )
        try:
            ports = (re.search(r"successfully on port (\d+)", line) for line in self._driver.stdout)
            self._url = f"http://127.0.0.1:{next(filter(None, ports))[1]}/session"
            session = self._post("", capabilities={"alwaysMatch": self._capabilities})
        except BaseException:
            self.__exit__()
            raise
        self._url += f"/{session['sessionId']}"
        return self

    def __exit__(self, *error):
        os.killpg(self._driver.pid, signal.SIGKILL)
        self._driver.wait()
        self._driver.stdout.close()

    def open(self, url):
        self._post("/url", url=url)

    def devtools(self, command, **parameters):
        return self._post("/goog/cdp/execute", cmd=command, params=parameters)

    def resize(self, width, height, scale=1):
        size = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": False}
        self.devtools("Emulation.setDeviceMetricsOverride", **size)

    def evaluate(self, expression, *arguments):
        return self._post("/execute/sync", script=f"return {expression}", args=arguments)

    def texts(self, selector):
        """Of the visible elements that match, with white space collapsed."""
        found = "[...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"
        texts = self.evaluate(f"{found}.map(e => e.innerText ?? e.textContent)", selector)
        return [" ".join(text.split()) for text in texts]

    def expect(self, selector, *texts):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (seen := self.texts(selector)) != list(texts):
            assert time.monotonic() < deadline, f"{selector} shows {seen}, not {list(texts)}"
            time.sleep(0.03)

    def click(self, selector):
        self._post(f"/element/{self._find(selector)}/click")

    def type(self, selector, text):
        self._post(f"/element/{self._find(selector)}/value", text=text)

    def errors(self):
        """Logged since the last call."""
        return [entry["message"] for entry in self._post("/se/log", type="browser")]

    def screenshot(self):
        return base64.b64decode(self.devtools("Page.captureScreenshot")["data"])

    def _find(self, selector):
        (reference,) = self._post("/element", using="css selector", value=selector).values()
        return reference

    def _post(self, path, **body):
        request = urllib.request.Request(self._url + path, json.dumps(body).encode())
        with _direct.open(request, timeout=2 * PATIENCE_SECONDS) as response:
            return json.load(response)["value"]
