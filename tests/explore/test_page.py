"""The page in Chromium, against a server that each module starts for itself."""

import http.client
import signal
import subprocess
import sys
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


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "mine.toml"
    path.write_text(TEXT)
    command = [sys.executable, "-m", "fuzzyenoq", "explore", path, "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.send_signal(signal.SIGTERM)
            said = server.communicate(timeout=30)[1]
    assert server.returncode == 0 and "Traceback" not in said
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
    yield page
    assert not problems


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


def test_a_wrong_formula_shows_its_place_and_the_page_lives_on(opened):
    opened.locator("#text").fill(TEXT.replace('"A"', '"2A"'))
    expect(opened.get_by_role("alert")).to_contain_text("model.terms.ordering: an operator")
    assert opened.get_by_role("alert").inner_text().endswith("    2A\n     ^")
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
    for request in (("GET", "/", None), ("POST", "/update", '{"text": ""}')):
        connection = http.client.HTTPConnection(urlsplit(address).netloc)
        connection.request(*request, headers)
        assert connection.getresponse().status == status
        connection.close()


def test_a_missing_extra_and_a_busy_port_are_named(cli, address, monkeypatch):
    study = ROOT / "studies" / "perishable.toml"
    assert "another" in cli("explore", study, "--port", urlsplit(address).port, status=2).stderr
    monkeypatch.setattr(exploring, "find_spec", lambda _: None)
    assert '".[explore]"' in cli("explore", study, status=2).stderr
