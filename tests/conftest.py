import os
import shutil

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from fuzzyenoq.cli.app import app
from fuzzyenoq.engine.renewing import current_code
from fuzzyenoq.models import registry

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Build the engine if its source has changed, before any test that has a timeout."""
    if not hasattr(config, "workerinput"):
        current_code()


@pytest.fixture(autouse=True)
def forget_registered_models(monkeypatch):
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(app, [str(each) for each in arguments])
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        return result

    return invoke


def program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        give_up = pytest.fail if os.environ.get("REQUIRE_PROGRAMS") else pytest.skip
        give_up(f"no {names[0]} on PATH: the test did not run")
    return found


@pytest.fixture
def pdflatex():
    return program("pdflatex")


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    browser = program("chromium", "chromium-browser", "google-chrome")
    quiet = ("gpu", "quic", "background-networking", "component-update")
    with sync_playwright() as playwright:
        arguments = [f"--disable-{each}" for each in quiet]
        yield playwright.chromium.launch(executable_path=browser, args=arguments).new_page()
