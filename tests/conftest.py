import os
import shutil
import subprocess

import pytest
from helpers import kgflow, snakemake
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which already fill the cores
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def default_run(tmp_path_factory):
    """A folder in which the default workflow has run. Its tests share a worker, so that it runs once."""
    folder = tmp_path_factory.mktemp("default")
    kgflow(folder, "init")
    (folder / "printed.txt").write_text(snakemake(folder), encoding="utf-8")
    return folder


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for name in {"default_run", "odd_run", "chain_run", "full_run"} & set(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group(name))


@pytest.fixture(scope="session")
def needs():
    """Skips a test whose system tool is missing, except in CI, which installs them all."""

    def check(found, what):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
        return found

    return check


@pytest.fixture
def open_page(needs):
    """Opens a file in headless Chromium. The test fails on any console message, error or request."""
    from playwright.sync_api import sync_playwright

    path = needs(
        next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chromium-browser"))), None), "Chromium"
    )
    problems = []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path)

        def open_page(file, width=1280):
            page = browser.new_context(viewport={"width": width, "height": 900}, offline=True).new_page()
            page.on("console", lambda message: problems.append(message.text))
            page.on("pageerror", problems.append)
            page.on("request", lambda r: r.url == file.as_uri() or r.url.startswith("data:") or problems.append(r.url))
            page.goto(file.as_uri())
            return page

        yield open_page
        browser.close()
    assert problems == []


@pytest.fixture(scope="session")
def own_mounts():
    """The start of a command that runs a shell script in a mount namespace of its own."""
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if not shutil.which("unshare") or subprocess.run([*command, "true"], capture_output=True).returncode:
        pytest.skip("this system does not allow mount namespaces")
    return command
