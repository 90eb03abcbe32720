"""The page in Chromium, against a server that each module starts for itself."""

import http.client
import signal
import subprocess
import sys
import tomllib
import zipfile
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from helpers import ROOT
from playwright.sync_api import expect
from pytest import approx

import fuzzyenoq as fq
from fuzzyenoq.cli import exploring

TITLE = "<img src=x onerror=alert(1)> & </textarea><b>bold</b>"
STARTER = (ROOT / "studies" / "formulas" / "eoq.toml").read_text(encoding="utf-8")
TEXT = f"""title = "{TITLE}"
[model]
goal = "cost"
per = "T"
order_quantity = "I(0)"
decisions.T = {{ min = 0, max = 9 }}
stocks.I = {{ known = "I(T) = 0", phases = [{{ until = "T", rate = "-D" }}] }}
terms = {{ ordering = "A", holding = "h*integral(I, 0, T)", entropy = "5" }}
labels.A = "<i>setup</i>"

[parameters]
D = 1300   # a comment that must survive
A = 8
h = [0.2, 0.25, 0.4]

[sensitivity]
samples = 2048
"""
expect.set_options(timeout=60_000)


@contextmanager
def serving(folder, *arguments):
    command = [sys.executable, "-m", "fuzzyenoq", "explore", *arguments, "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.send_signal(signal.SIGTERM)
            try:
                said = server.communicate(timeout=30)[1]
            finally:
                server.kill()
    assert server.returncode == 0 and "Traceback" not in said


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "mine.toml"
    path.write_text(TEXT)
    with serving(path.parent, path) as found:
        yield found
    assert [each.read_text() for each in path.parent.iterdir()] == [TEXT]


@pytest.fixture
def opened(page, address):
    problems = []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: problems.append(message.text))
    page.on("dialog", problems.append)
    own = (address, "data:", "blob:")
    page.on("request", lambda sent: sent.url.startswith(own) or problems.append(sent.url))
    page.goto(address)
    expect(page.locator("#results table")).to_be_visible()
    yield page
    assert not problems


def enter(page, label, number):
    box = page.get_by_label(f"{label}, as a number")
    box.fill("")
    box.press_sequentially(str(number), delay=60)
    box.press("Enter")


def written(page):
    expect(page.locator("#busy")).to_be_hidden()
    return tomllib.loads(page.locator("#text").input_value())["parameters"]


def shown(page, row):
    expect(page.locator("#busy")).to_be_hidden()
    cell = page.locator("tr", has_text=row).locator(".recommended span")
    return float(cell.inner_text().replace(",", ""))


def downloaded(page, button):
    with page.expect_download(timeout=90_000) as download:
        page.get_by_role("button", name=button).click()
    return download.value.path()


def test_moving_values_changes_the_policy_and_the_download_runs(opened, cli):
    opened.get_by_label("D, value", exact=True).fill("2000")
    opened.get_by_label("h, low", exact=True).fill("0.3")  # pushes the most plausible one along
    opened.get_by_label("Entropy").check()
    assert shown(opened, "order quantity") == approx((2 * 13 * 2000 / (1 / 3)) ** 0.5, rel=1e-4)
    expect(opened.locator("td.recommended small").first).to_contain_text("was")
    opened.get_by_label("D is fuzzy").check()
    expect(opened.get_by_label("D, high", exact=True)).to_have_value("2200")
    path = downloaded(opened, "Download the study")
    study = fq.load_study(path)
    assert dict(study.parameters) == {"D": [1800, 2000, 2200], "A": 8, "h": [0.3, 0.3, 0.4]}
    assert shown(opened, "cost") == approx(fq.solve(study).objective, rel=1e-4)
    assert "must survive" in path.read_text() and "fuzzy-enoq" in cli("solve", path).stdout


@pytest.mark.slow
def test_from_nothing_to_a_report_through_pasted_latex_and_a_reload(page, tmp_path):
    with serving(tmp_path) as address:
        page.goto(address)
        page.get_by_role("button", name="A blank model").click()
        expect(page.locator("#optimum")).to_contain_text("20")
        text = page.locator("#text")
        text.fill(text.input_value().replace("100/Q + Q", r"\frac{A D}{Q} + \frac{h Q}{2}"))
        page.get_by_role("button", name="Use A*D/Q + h*Q/2").click()
        page.get_by_role("button", name="Give each new name a slider").click()
        enter(page, "A, value", 8)
        enter(page, "D, value", 1300)
        assert written(page) == {"A": 8, "D": 1300, "h": 1}
        text.fill(text.input_value().replace("\nh = 1", "\nh = [1, 2, 6]"))
        best = approx((2 * 8 * 1300 * 3) ** 0.5, rel=1e-4)
        assert shown(page, "cost") == best
        page.reload()
        assert shown(page, "cost") == best and written(page)["h"] == [1, 2, 6]
        assert "249.8" in downloaded(page, "Download the report").read_text(encoding="utf-8")
        names = zipfile.ZipFile(downloaded(page, "As LaTeX")).namelist()
        assert "report.tex" in names and "figures/profile_Q.pdf" in names


def test_a_number_counts_once_it_is_whole_and_every_change_can_be_undone(opened):
    enter(opened, "h, high", 0.5)  # on the way it reads 0, which would push the other points down
    assert written(opened)["h"] == [0.2, 0.25, 0.5]
    opened.get_by_label("D, value", exact=True).press("ArrowRight")
    assert written(opened)["D"] == 1310
    opened.get_by_role("button", name="Back to the start").click()
    expect(opened.locator("#text")).to_have_value(TEXT)
    opened.reload()
    opened.get_by_role("button", name="Undo").click()
    expect(opened.get_by_label("D, value, as a number")).to_have_value("1310")
    opened.keyboard.press("Control+z")
    expect(opened.get_by_label("D, value, as a number")).to_have_value("1300")
    assert written(opened)["h"] == [0.2, 0.25, 0.5]


@pytest.mark.slow
def test_a_newer_edit_and_a_stop_cancel_a_solve_that_would_take_hours(page, tmp_path):
    endless = STARTER.replace('"h*Q/2"', '"h*Q/2 + sin(1e6*Q)*sin(1e6*Q + 1) + Q/Q"')
    endless += "[proof]\neffort = 10000\ngap = 1e-10\n"
    (tmp_path / "slow.toml").write_text(endless)
    with serving(tmp_path) as address:
        with page.expect_request("**/results"):
            page.goto(address)
        page.locator("#text").fill(STARTER)
        assert shown(page, "cost") == approx((2 * 8 * 1300 * 0.235) ** 0.5, rel=1e-4)
        with page.expect_request("**/results"):
            page.get_by_role("button", name="Back to the start").click()
        page.wait_for_timeout(500)
        expect(page.locator("#busy")).to_be_visible()


def test_a_wrong_formula_shows_its_place_and_the_page_lives_on(opened):
    opened.locator("#text").fill(TEXT.replace('"A"', '"2A"'))
    expect(opened.get_by_role("alert")).to_contain_text("model.terms.ordering: an operator")
    assert opened.get_by_role("alert").inner_text().endswith("    2A\n     ^\nDid you mean: 2*A")
    expect(opened.locator("#answers .stale")).to_be_visible()
    opened.locator("#text").fill(STARTER)
    expect(opened.get_by_role("alert")).to_be_hidden()
    assert shown(opened, "cost") == approx(fq.solve(fq.example_study("eoq")).objective, rel=1e-4)
    expect(opened.locator("#equations math").first).to_be_visible()


def test_markup_stays_text_and_the_page_fits_a_phone(opened):
    opened.set_viewport_size({"width": 390, "height": 800})
    assert opened.locator("h1").inner_text() == TITLE == opened.title()
    assert opened.locator("#text").input_value() == TEXT
    expect(opened.locator("legend", has_text="<i>setup</i>")).to_be_visible()
    assert opened.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.slow
def test_long_analyses_can_be_cancelled_and_go_stale(opened):
    opened.get_by_role("button", name="Run adaptive cuts").click()
    opened.get_by_role("button", name="Cancel").click()
    expect(opened.locator("#cuts .step")).to_have_text("Cancelled.")
    for kind, sentence in (
        ("sobol", "depends most on"),
        ("cuts", "cost would run from 64.5 to 91.21"),
    ):
        opened.locator(f"#{kind} .run").click()
        expect(opened.locator(f"#{kind} .output")).to_contain_text(sentence)
        expect(opened.locator(f"#{kind} .stale")).to_be_hidden()
    opened.get_by_label("D, value", exact=True).fill("1500")
    expect(opened.locator("#sobol .stale")).to_be_visible()
    report = downloaded(opened, "Download the report").read_text(encoding="utf-8")
    assert "What to do" in report and "1,500" in report


SOCKET = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "foreign.invalid"}, 403),
        ({"Origin": "http://foreign.invalid"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://foreign.invalid", **SOCKET}, 403),
    ],
)
def test_only_the_pages_own_host_and_origin_are_served(address, headers, status):
    assert urlsplit(address).hostname == "127.0.0.1"
    for request in (("GET", "/", None), ("POST", "/answers/edit", '{"text": ""}')):
        connection = http.client.HTTPConnection(urlsplit(address).netloc)
        connection.request(*request, headers)
        assert connection.getresponse().status == status
        connection.close()


def test_a_missing_extra_and_a_busy_port_are_named(cli, address, monkeypatch):
    study = ROOT / "studies" / "perishable.toml"
    assert "another" in cli("explore", study, "--port", urlsplit(address).port, status=2).stderr
    monkeypatch.setattr(exploring, "find_spec", lambda _: None)
    assert '".[explore]"' in cli("explore", study, status=2).stderr
