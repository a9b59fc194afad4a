"""The console as an operator meets it, in a real browser."""

import http.client
import json
import os
import re
import shutil
import signal
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.latency import QUIET_BROWSER
from tests.support import BCI, logged, require_program, running, wait_for, wait_for_flashes

expect.set_options(timeout=90_000)


@contextmanager
def console(home, *flags):
    with running(BCI, "console", "--home", home, "--seed", 1, "--display", "none", *flags) as process:
        yield re.search(r"http\S+", process.stderr.readline())[0]
        process.send_signal(signal.SIGTERM)
        assert "Traceback" not in process.communicate()[1]


@pytest.fixture
def page():
    require_program("chromium")
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)) as browser,
    ):
        opened, troubles = browser.new_page(viewport={"width": 1360, "height": 860}), []
        opened.on("pageerror", troubles.append)
        opened.on(
            "request", lambda request: request.url.startswith("http://127.0.0.1:") or troubles.append(request.url)
        )
        yield opened
        assert not troubles


def shoot(page, name):
    """With BCI_SCREENSHOTS set to a folder, keep a picture of each view."""
    if folder := os.environ.get("BCI_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def start(page, task):
    page.select_option("#task", task)
    page.press("#start", "Enter")
    expect(page.locator("#start")).to_be_disabled()


def request(url, route, body=None, **headers):
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc)) as connection:
        headers = {
            "Authorization": "Bearer " + parts.query.removeprefix("token="),
            "Content-Type": "application/json",
        } | headers
        connection.request("GET" if body is None else "POST", route, body and json.dumps(body), headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_a_new_operator_goes_from_an_empty_folder_to_the_report(page, tmp_path):
    with console(tmp_path / "home", "--fast", "--cues", 10) as url:
        page.goto(url)
        shoot(page, "empty")
        for name in ("<script>alert(1)</script>", "=1+1", "Zoë"):
            page.fill("#new-subject", name)
            page.keyboard.press("Enter")
            expect(page.locator("#subject" if name == "Zoë" else "#error")).to_contain_text(name)
        page.fill("#device", "sim")
        page.keyboard.press("Enter")
        expect(page.locator("#signal")).to_contain_text("✓ good")
        start(page, "calibrate")
        expect(page.locator("#outcome")).to_contain_text("good enough")
        for count, phrase in enumerate(("hello", "<b>so</b> [good]"), 2):
            page.select_option("#task", "copy")
            page.fill("#phrase", phrase)
            start(page, "copy")
            expect(page.locator("#sessions tbody tr")).to_have_count(count)
        expect(page.locator("#live-view .typed")).to_contain_text("<b>so</b> good")
        expect(page.locator("#trends")).to_contain_text("Characters a minute")
        shoot(page, "finished")
        page.get_by_role("button", name="Replay").first.press("Enter")
        expect(page.locator("#step-number")).to_contain_text("1 of")
        for _ in range(8):
            page.keyboard.press("ArrowRight")
        expect(page.locator("#step-number")).to_contain_text("9 of")
        expect(page.locator("#replay .key")).to_have_count(36)
        shoot(page, "replay")
        page.keyboard.press("Escape")
        page.goto(page.locator("#report").evaluate("link => link.href"))
        expect(page.locator("h1")).to_contain_text("The phrase was finished")
        expect(page.locator("body")).to_contain_text("<b>so</b> [good]")
        shoot(page, "report")
    assert [folder.name for folder in (tmp_path / "home").iterdir()] == ["Zoë"]


def test_a_run_is_watched_paused_and_stopped_and_outlives_its_page(page, calibrated, tmp_path):
    shutil.copytree(calibrated.session, tmp_path / "home" / "s01" / calibrated.session.name)
    with console(tmp_path / "home", "--device", "sim") as url:
        page.goto(url)
        expect(page.locator("#sessions tbody tr")).to_have_count(1)
        page.select_option("#task", "copy")
        page.fill("#phrase", "please open the window")
        start(page, "copy")
        expect(page.locator("#live-view")).to_contain_text("characters a minute")
        expect(page.locator("#live-view .lit").first).to_be_visible()
        shoot(page, "running")
        folder = next(tmp_path.glob("home/s01/*_copy"))
        page.goto("about:blank")
        flashes = len(logged(folder, "flash"))
        wait_for(lambda: len(logged(folder, "flash")) > flashes + 5)
        page.goto(url)
        page.click("#pause")
        expect(page.locator("#status")).to_have_text("On hold: paused")
        page.keyboard.press("Escape")
        expect(page.locator("#status")).to_have_text("Finished")
    assert [event["action"] for event in logged(folder, "operator")] == ["pause", "stop"]


def test_only_our_own_page_with_the_token_is_served_and_nothing_outside_the_home(calibrated, tmp_path):
    (tmp_path / "home" / "s01").mkdir(parents=True)
    (tmp_path / "home" / "s01" / calibrated.session.name).symlink_to(calibrated.session)
    with console(tmp_path / "home") as url:
        assert request(url, "/api/setup")[0] == 200
        for route in ("/", "/api/setup", "/api/run"):
            assert request(url, route, Authorization="")[0] == 403
            assert request(url, route, Authorization="Bearer wrong")[0] == 403
            assert request(url, route, Origin="http://other.example")[0] == 403
            assert request(url, route, Host="other.example")[0] == 403
        for route in (
            f"/reports/s01/{calibrated.session.name}",
            "/reports/../x",
            "/reports/s01/..%2F..",
            "/api/subjects/..",
        ):
            assert request(url, route)[0] in (400, 404)
        assert request(url, "/api/run", {"task": "copy", "device": "sim", "policy": "x.py:Y"})[0] == 422


def test_closing_the_console_ends_its_run_in_order(tmp_path):
    with console(tmp_path) as url:
        order = {"task": "calibrate", "device": "sim", "subject": "s"}
        assert request(url, "/api/run", order)[0] == 200
        folder = wait_for_flashes(tmp_path)
        assert "under way" in request(url, "/api/run", order)[1]
    assert logged(folder, "end")[0]["reason"] == "stopped"


def test_a_console_with_leds_offers_ssvep_and_still_checks_the_signal(tmp_path):
    def state():
        return json.loads(request(url, "/api/run")[1])

    with console(tmp_path, "--leds", "virtual") as url:
        assert json.loads(request(url, "/api/setup")[1])["paradigm"] == "ssvep"
        assert request(url, "/api/run", {"task": "check", "device": "sim"})[0] == 200
        assert wait_for(lambda: state().keys() & {"signal", "error"}) == {"signal"}


def test_a_reload_keeps_the_subject_and_a_dead_stream_is_not_called_good(page, tmp_path):
    for name in ("ann", "bob"):
        (tmp_path / name).mkdir()
    with console(tmp_path) as url, running(BCI, "virtual-subject", "--name", "dying") as stream:
        page.goto(url)
        page.select_option("#subject", "bob")
        page.reload()
        expect(page.locator("#paradigm")).to_have_value("matrix")
        assert page.input_value("#subject") == "bob"
        stream.stderr.readline()
        page.fill("#device", "lsl:dying")
        page.click("#check")
        expect(page.locator("#signal")).to_contain_text("✓ good")
        stream.kill()
        expect(page.locator("#signal")).to_contain_text("no EEG is arriving")
        expect(page.locator("#signal")).not_to_contain_text("good")
        shoot(page, "dead")
        page.fill("#device", "no-such-kind")
        page.click("#check")
        expect(page.locator("#signal tr")).to_have_count(1)
