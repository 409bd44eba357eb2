"""Helpers that serve a page on loopback and open it in headless Chromium, with no network."""

import os
import re
import select
import shutil
import socket
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from systems import TERMINAL_POPEN_OPTIONS, press_ctrl_c

ROOT = Path(__file__).parent.parent
HERD_CANVAS = ".sh-stage > canvas"
PROJECTOR_SIZE = (1366, 768)
TIMEOUT_MS = int(os.environ.get("BROWSER_TIMEOUT_MS", 120_000))
BROWSER_EXECUTABLES = [
    *("chromium", "chromium-browser", "google-chrome", "microsoft-edge"),
    *(
        f"/Applications/{name}.app/Contents/MacOS/{name}"
        for name in ("Google Chrome", "Chromium", "Microsoft Edge")
    ),
    os.path.expandvars(r"%ProgramFiles%\Google\Chrome\Application\chrome.exe"),
    os.path.expandvars(r"%ProgramFiles(x86)%\Microsoft\Edge\Application\msedge.exe"),
]


def find_chromium():
    return next(filter(None, map(shutil.which, BROWSER_EXECUTABLES)), None)


def find_free_port():
    with socket.socket() as temporary_socket:
        temporary_socket.bind(("127.0.0.1", 0))
        _, port = temporary_socket.getsockname()
        return port


def build_solara_command(script):
    flags = ["--production", "--no-open", "--no-check-version", "--host=127.0.0.1"]
    return [sys.executable, "-m", "solara", "run", str(script), *flags]


@contextmanager
def run_server(command, cwd=ROOT, **environment):
    """Start ``command`` on a free port, and yield its URL and its process."""
    port = find_free_port()
    unreachable_cdn = socket.socket()
    unreachable_cdn.bind(("127.0.0.1", 0))  # reserves a port that refuses every connection
    _, cdn_port = unreachable_cdn.getsockname()
    offline_settings = {
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
        "SOLARA_ASSETS_CDN": f"http://127.0.0.1:{cdn_port}/",
    }
    process = subprocess.Popen(
        [*command, f"--port={port}"], cwd=cwd, env=os.environ | offline_settings | environment
    )
    try:
        for _ in range(900):
            assert process.poll() is None, f"the server exited with status {process.returncode}"
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/", process
    finally:
        process.kill()
        process.wait()
        unreachable_cdn.close()


@contextmanager
def run_class_server(*flags, port=None, cwd=ROOT):
    """Start a class server on loopback, and yield the students' URL and its process."""
    command = [sys.executable, str(ROOT / "run.py"), "app", "--class", "--host=127.0.0.1"]
    command += ["--no-open", f"--port={port or find_free_port()}", *flags]
    options = {"stdout": subprocess.PIPE, "encoding": "utf-8", **TERMINAL_POPEN_OPTIONS}
    with subprocess.Popen(command, cwd=cwd, **options) as process:
        try:
            matches = (re.search(r"Students open (?P<url>\S+)", line) for line in process.stdout)
            yield next(filter(None, matches))["url"], process
        finally:
            if process.poll() is None:
                press_ctrl_c(process)


class TcpProxy(socketserver.ThreadingTCPServer):
    """A loopback proxy at ``url``, which drops all connections while ``is_connected`` is False."""

    daemon_threads = True

    def __init__(self, upstream_url):
        super().__init__(("127.0.0.1", 0), None)
        _, proxy_port = self.server_address
        self.upstream_port = urlsplit(upstream_url).port
        self.url = upstream_url.replace(f":{self.upstream_port}", f":{proxy_port}")
        self.is_connected = True
        self.downstream_byte_count = 0
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, client, _):
        upstream_address = "127.0.0.1", self.upstream_port
        with suppress(OSError), socket.create_connection(upstream_address) as upstream:
            peer_by_socket = {client: upstream, upstream: client}
            while self.is_connected:
                readable, _, _ = select.select(list(peer_by_socket), [], [], 0.05)
                for source in readable:
                    if not (data := source.recv(2**16)) or not self.is_connected:
                        return
                    peer_by_socket[source].sendall(data)
                    if source is upstream:
                        self.downstream_byte_count += len(data)

    def server_close(self):
        self.is_connected = False
        self.shutdown()
        super().server_close()


@contextmanager
def launch_chromium():
    from playwright.sync_api import sync_playwright

    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=flags)
        yield browser
        browser.close()


class Tab:
    """A page object for the lesson. ``errors`` collects JavaScript errors and external requests."""

    def __init__(self, context, url):
        self.page = context.new_page()
        self.errors = []
        self.resize_viewport(PROJECTOR_SIZE)
        self.page.set_default_timeout(TIMEOUT_MS)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self._record_console_error)
        self.page.route(
            lambda request_url: urlsplit(request_url).hostname not in ("127.0.0.1", None),
            self._block_external_request,
        )
        self.page.goto(url)

    def _record_console_error(self, message):
        if message.type == "error":
            self.errors.append(f"{message.text} {message.location}")

    def _block_external_request(self, route):
        self.errors.append(f"external request for {route.request.url}")
        route.abort()

    def resize_viewport(self, size):
        width, height = size
        self.page.set_viewport_size({"width": width, "height": height})

    def navigate_to_query(self, query, size=PROJECTOR_SIZE):
        """Change the query string without a reload, as the Back and Forward buttons do."""
        self.resize_viewport(size)
        run_number = self.get_canvas_data("run")
        self.page.evaluate(
            "query => { history.pushState(null, '', `?${query}`); "
            "dispatchEvent(new PopStateEvent('popstate')); }",
            query,
        )
        return self.wait_until(f"run > {run_number} && step == 0")

    def click_button(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def enter_text(self, label, text):
        self.get_textbox(label).fill(text)
        self.get_textbox(label).press("Enter")

    def get_textbox(self, label):
        return self.page.get_by_role("textbox", name=label, exact=True)

    def get_slider(self, name):
        return self.page.get_by_role("slider", name=name, exact=True)

    def wait_for_text(self, text):
        self.page.get_by_text(text).first.wait_for()
        return self

    def wait_for_verdict(self):
        """Wait for the lesson's verdict, and return its text."""
        self.page.locator(".sh-verdict h3").wait_for()
        return self.page.locator(".sh-verdict").inner_text()

    def play_until_verdict(self, prediction=None):
        """Play at maximum speed with the canvases hidden, which avoids rendering them."""
        if prediction:
            self.click_button(prediction)
        self.set_max_speed()
        self.click_button("Play")
        style_tag = self.page.add_style_tag(content=".sh-picture, .sh-charts { display: none }")
        verdict = self.wait_for_verdict()
        style_tag.evaluate("style => style.remove()")
        return verdict

    def get_observed_choices(self):
        """Return the choices that are marked as the observed outcome."""
        return self.page.locator(".sh-happened").all_inner_texts()

    def set_max_speed(self):
        self.get_slider("Speed").press("End")

    def drag_slider(self, slider, *fractions, after_move=lambda: None):
        """Drag the handle of ``slider`` through ``fractions`` of its length, without releasing."""
        slider.scroll_into_view_if_needed()
        box = slider.bounding_box()
        initial_fraction = slider.evaluate("input => input.value / input.max")

        def compute_point(fraction):
            return box["x"] + 8 + fraction * (box["width"] - 16), box["y"] + box["height"] / 2

        self.page.mouse.move(*compute_point(initial_fraction))
        self.page.mouse.down()
        for fraction in fractions:
            self.page.mouse.move(*compute_point(fraction), steps=2)
            after_move()
        self.page.mouse.up()

    def convert_to_screen(self, x, y):
        """Convert a position in the model, in BL, to CSS pixels in the viewport."""
        box = self.page.locator(HERD_CANVAS).bounding_box()
        scale = self.get_canvas_data("scale")
        return (
            box["x"] + box["width"] / 2 + (x - self.get_canvas_data("x")) * scale,
            box["y"] + box["height"] / 2 - (y - self.get_canvas_data("y")) * scale,
        )

    def get_canvas_data(self, name):
        return float(self.page.locator(HERD_CANVAS).get_attribute(f"data-{name}"))

    def wait_until(self, condition):
        """Wait for a JavaScript ``condition`` on ``run``, ``step``, ``frames`` and ``scale``."""
        self.page.wait_for_function(
            f"() => {{ const {{run, step, frames, scale}} = "
            f"document.querySelector('{HERD_CANVAS}')?."
            f"dataset ?? {{}}; return {condition}; }}"
        )
        return self

    def is_within_viewport(self, selector):
        """Return whether the element that ``selector`` matches is entirely in the viewport."""
        box = self.page.locator(selector).bounding_box()
        size = self.page.viewport_size
        right = int(box["x"] + box["width"])
        bottom = int(box["y"] + box["height"])
        return min(box["x"], box["y"]) > -1 and right <= size["width"] and bottom <= size["height"]

    def capture_canvas(self):
        return self.page.locator(HERD_CANVAS).evaluate("canvas => canvas.toDataURL()")

    def inspect_animal(self):
        """Open the inspector, and return the locator of its card."""
        self.click_button("Inspect an animal")
        self.page.locator(".sh-card").wait_for()
        return self.page.locator(".sh-card")

    def download_file(self, button_name):
        with self.page.expect_download() as download_info:
            self.click_button(button_name)
        return download_info.value.path()
