import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="package")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser") or playwright.chromium.executable_path
        if not Path(path).exists():
            (pytest.fail if os.environ.get("FITKIT_REQUIRE_DATA") else pytest.skip)("Chromium is not installed")
        yield (launched := playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"]))
        launched.close()
