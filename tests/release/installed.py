"""Intertie as a user installs it. It needs a package index, so scripts/test-install runs it."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest

from gateway.pages import WEB
from resolvers.vendors import Vendor
from tests.harness import Client
from tests.process import ROOT

pytestmark = pytest.mark.timeout(900)

PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
OUTSIDE = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, **options):
    subprocess.run(command, check=True, env=OUTSIDE, **options)


def wheel(folder):
    """With the newest dependencies that pyproject.toml allows, as a plain `pip install` has."""
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    return list(folder.glob("*.whl"))


def git_url(folder):
    """Of the checkout as it would be committed. With the lock file, as the Dockerfile has."""
    repository = folder / "intertie.git"
    run("git", "init", "--quiet", "--bare", repository)
    git = ("git", "--git-dir", repository, "--work-tree", ROOT)
    run(*git, "add", "--all", cwd=ROOT)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.com")
    run(*git, *author, "commit", "--quiet", "--no-gpg-sign", "--message", "Snapshot", cwd=ROOT)
    return ["--constraint", ROOT / "requirements.lock", f"git+{repository.as_uri()}"]


@pytest.fixture(scope="module", params=[wheel, git_url])
def home(request, tmp_path_factory):
    home = tmp_path_factory.mktemp("installed") / "an environment"
    run(sys.executable, "-m", "venv", "--without-pip", home)
    what = request.param(home.parent)
    run(*PIP, "--python", home / "bin/python", "install", "--no-compile", *what)
    return home


@contextmanager
def running(*command, cwd):
    with subprocess.Popen(command, cwd=cwd, env=OUTSIDE, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.communicate()


@pytest.fixture(scope="module")
def url(home):
    with running(home / "bin/intertie", "demo", "--port", "0", cwd=home) as demo:
        yield demo.stdout.readline().decode().split()[-1].removesuffix("/graphql")
    assert demo.returncode == 0


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


@pytest.mark.parametrize("package", ["gateway", "schema", "resolvers", "connectors"])
def test_every_file_is_in_the_package(home, package):
    (installed,) = home.glob(f"lib/*/site-packages/{package}")

    assert files_in(installed) == files_in(ROOT / package)


async def test_the_demo_serves_devices_of_every_vendor(url, session):
    found = await Client(url, session).one(
        "{ devices(first: 1000) { nodes { source { vendor } } unavailable { name } } }"
    )

    assert {one["source"]["vendor"] for one in found["nodes"]} == {one.name for one in Vendor}
    assert found["unavailable"] == []


async def test_the_demo_serves_both_pages_with_all_their_files(url, session):
    async def fetch(path):
        async with session.get(f"{url}/{path}", headers={"Accept": "text/html"}) as reply:
            assert reply.status == 200, path
            return await reply.read()

    for route, folder in (("graphql", "graphiql"), ("monitor", "monitor")):
        page = await fetch(route)
        assert page == (WEB / folder / "index.html").read_bytes()
        for link in re.findall(r'(?:src|href)="([^"]+)"', page.decode()):
            assert await fetch(link)
    for path in files_in(WEB):
        assert await fetch(f"static/{path}") == (WEB / path).read_bytes()


def test_init_writes_a_file_that_passes_check(home, tmp_path):
    run(home / "bin/intertie", "init", cwd=tmp_path)
    run(home / "bin/intertie", "check", "--config", "intertie.toml", cwd=tmp_path)

    assert [path.name for path in tmp_path.iterdir()] == ["intertie.toml"]
