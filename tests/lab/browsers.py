"""Chromium and Firefox behind one small interface. Each notes its console's lines and requests."""

import base64
import json
import subprocess
import time
from contextlib import contextmanager
from itertools import count

from playwright.sync_api import sync_playwright
from websockets.sync.client import connect

PATIENCE = 600
# WebDriver's codes for the keys that the tests press.
KEYS = {"Tab": "\ue004", "Enter": "\ue007", "Home": "\ue011", "ArrowRight": "\ue014"}
OFFLINE = {
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
}


class Browser:
    def wait_for(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not self.evaluate(f"Boolean({condition})"):
            assert not self.problems
            assert time.monotonic() < deadline, f"gave up waiting for {condition}"
            time.sleep(0.05)

    def open(self, url, width=1366):
        self.go("about:blank", width)
        self.problems, self.requests = [], []
        self.go(url, width)


class Chromium(Browser):
    def __init__(self, page):
        self._page, self.problems, self.requests = page, [], []
        page.set_default_timeout(1000 * PATIENCE)
        page.on("request", lambda request: self.requests.append(request.url))
        for event in ("console", "pageerror", "requestfailed"):
            page.on(event, lambda problem: self.problems.append(str(problem)))

    def go(self, url, width):
        self._page.set_viewport_size({"width": width, "height": 800})
        self._page.goto(url)

    def evaluate(self, expression):
        return self._page.evaluate(expression)

    def press(self, key):
        self._page.keyboard.press(key)

    def picture(self):
        return self._page.screenshot(full_page=True)


class Firefox(Browser):
    """Through WebDriver BiDi, since Playwright drives only a Firefox of its own."""

    def __init__(self, socket):
        self._socket, self._ids, self.problems, self.requests = socket, count(), [], []
        self._send("session.new", capabilities={})
        self._context = self._send("browsingContext.create", type="tab")["context"]
        events = ["log.entryAdded", "network.beforeRequestSent"]
        self._send("session.subscribe", events=events, contexts=[self._context])

    def _send(self, method, **parameters):
        number = next(self._ids)
        self._socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (message := json.loads(self._socket.recv(PATIENCE))).get("id") != number:
            if message["method"] == "log.entryAdded":
                self.problems.append(message["params"]["text"])
            else:
                self.requests.append(message["params"]["request"]["url"])
        assert message["type"] == "success", message
        return message["result"]

    def go(self, url, width):
        size = {"width": width, "height": 800}
        self._send("browsingContext.setViewport", context=self._context, viewport=size)
        self._send("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def evaluate(self, expression):
        answer = self._send(
            "script.evaluate",
            target={"context": self._context},
            awaitPromise=True,
            expression=f"Promise.resolve({expression}).then((x) => JSON.stringify(x ?? null))",
        )
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def press(self, key):
        strokes = [{"type": kind, "value": KEYS.get(key, key)} for kind in ("keyDown", "keyUp")]
        keyboard = {"type": "key", "id": "keyboard", "actions": strokes}
        self._send("input.performActions", context=self._context, actions=[keyboard])

    def picture(self):
        taken = self._send(
            "browsingContext.captureScreenshot", context=self._context, origin="document"
        )
        return base64.b64decode(taken["data"])


@contextmanager
def chromium(program, profile):
    with sync_playwright() as playwright:
        yield Chromium(playwright.chromium.launch(executable_path=program).new_page(offline=True))


@contextmanager
def firefox(program, profile):
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(v)});\n" for name, v in OFFLINE.items())
    (profile / "user.js").write_text("".join(lines))
    options = "--headless --no-remote --remote-debugging-port=0 --profile".split()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([program, *options, profile], stdout=quiet, stderr=quiet)
    try:
        address, deadline = profile / "WebDriverBiDiServer.json", time.monotonic() + PATIENCE
        while not (address.exists() and address.read_text().rstrip().endswith("}")):
            assert process.poll() is None, "Firefox did not start"
            assert time.monotonic() < deadline, "Firefox did not answer"
            time.sleep(0.1)
        url = f"ws://127.0.0.1:{json.loads(address.read_text())['ws_port']}/session"
        patient = {"open_timeout": PATIENCE, "ping_interval": None}
        with connect(url, max_size=None, proxy=None, **patient) as socket:
            yield Firefox(socket)
    finally:
        process.terminate()
        process.wait()
