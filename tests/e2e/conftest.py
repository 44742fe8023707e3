import os
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

NO_BACKGROUND_TRAFFIC = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]
PATIENCE_MS = 120_000


@pytest.fixture
def environment(tmp_path):
    """A home of its own, so that no test reads the user's settings or touches their store."""
    inherited = {key: value for key, value in os.environ.items() if key != "ECGPATCH_TOKEN"}
    homes = {name: str(tmp_path / name) for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME")}
    return inherited | homes | {"COLUMNS": "200", "PYTHONUNBUFFERED": "1"}


@pytest.fixture
def ecgpatch(environment, tmp_path):
    """Runs the command in a scratch folder, and checks its exit status."""

    def run(*arguments, status=0):
        command = [sys.executable, "-m", "ecgpatch", *map(str, arguments)]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(scope="module")
def window(tool):
    """Tests share it, as a new window costs Chromium more than most of them do."""
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=tool("chromium"), args=NO_BACKGROUND_TRAFFIC
        )
        window = browser.new_context(has_touch=True)
        window.new_page()  # which keeps it open
        yield window
        browser.close()


@pytest.fixture
def page(window):
    page, faults = window.new_page(), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: "//127.0.0.1:" in r.url or faults.append(r.url))
    yield page
    page.evaluate("try { localStorage.clear() } catch {}")  # a blank page has none
    page.close()
    assert not faults
