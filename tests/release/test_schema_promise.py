import pytest
from graphql import build_schema as read_sdl
from graphql import find_breaking_changes

from schema import build_schema
from tests.process import ROOT
from tests.release.frozen import RELEASES

REFRESH = ".venv/bin/intertie schema > schema.graphql"


@pytest.fixture(scope="module")
def sdl():
    return build_schema().as_str() + "\n"


def breaks(released, current):
    changes = find_breaking_changes(read_sdl(released), read_sdl(current))
    return [change.description for change in changes]


def test_the_committed_schema_is_current(sdl):
    if (ROOT / "schema.graphql").read_text("utf-8") != sdl:
        pytest.fail(f"schema.graphql is stale. Run: {REFRESH}")


def test_nothing_breaks_a_client_of_any_release(sdl):
    found = {one.folder.name: breaks(one.read("schema.graphql"), sdl) for one in RELEASES}

    assert found, "no release is frozen: run scripts/freeze"
    assert found == {version: [] for version in found}


@pytest.mark.parametrize(
    ("before", "after", "named"),
    [
        ("  requestedBy: String!", "  askedBy: String!", "requestedBy"),
        ("  done: Boolean!", "  done: Boolean", "done"),
        ("  EXPIRED\n", "  LAPSED\n", "EXPIRED"),
        ("input CommandOptions {", "input CommandOptions { reason: String!", "reason"),
    ],
    ids=["a renamed field", "a new null", "a lost enum value", "a new required input"],
)
def test_a_breaking_change_is_caught(before, after, named):
    released = RELEASES[0].read("schema.graphql")
    changed = released.replace(before, after)

    assert any(named in description for description in breaks(released, changed))
