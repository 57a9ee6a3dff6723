import re
import stat
import tomllib

import pytest

from gateway.config import Config
from gateway.config_file import VARIABLE, load_config
from gateway.init import write_config
from resolvers.vendors import Vendor
from tests.harness import Client
from tests.process import ROOT, intertie, started
from tests.resolvers.delivery.receivers import SECRET


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my gateway.toml"


@pytest.fixture
def load(path, monkeypatch):
    def with_its_variables(text):
        for _, name in VARIABLE.findall(text):
            monkeypatch.setenv(name, SECRET if name == "WEBHOOK_SECRET" else f"value-of-{name}")
        path.write_text(text)
        return load_config(path)

    return with_its_variables


def key_in(path):
    return tomllib.loads(path.read_text())["api_keys"][0]["key"]


async def test_init_writes_a_private_file_that_passes_check_and_serves(path, session):
    written = await intertie("init", "--config", path)

    assert (written.code, stat.S_IMODE(path.stat().st_mode)) == (0, 0o600)
    assert key_in(path) not in written.out + written.err
    assert (await intertie("check", "--config", path)).code == 0
    text = path.read_text().replace("port = 8000", "port = 0")
    path.write_text(text.replace("sqlite:///", f"sqlite:///{path.parent}/"))
    async with started("serve", "--config", path) as served:
        client = Client(served.url, session)
        assert "data" not in await client.post("{ caller { name } }")
        assert await client.using(key_in(path)).one("{ caller { name } }") == {"name": "owner"}


def test_every_configuration_gets_a_key_of_its_own(tmp_path):
    for name in "ab":
        write_config(tmp_path / name)

    assert key_in(tmp_path / "a") != key_in(tmp_path / "b")
    assert len(bytes.fromhex(key_in(tmp_path / "a"))) == 32


async def test_init_never_overwrites(path):
    path.write_text("mine")

    refused = await intertie("init", "--config", path)

    assert (refused.code, path.read_text()) == (2, "mine")
    assert "exists already" in refused.err


async def test_init_says_why_it_cannot_write(tmp_path):
    refused = await intertie("init", "--config", tmp_path / "absent" / "intertie.toml")

    assert refused.code == 2
    assert "cannot be written (No such file or directory)" in refused.err


def test_the_examples_load_and_show_every_table_every_vendor_and_the_true_defaults(path, load):
    write_config(path)
    text = re.sub(r"^#(?=\S)", "", path.read_text(), flags=re.MULTILINE)

    config, defaults = load(text), Config()

    assert tomllib.loads(text).keys() == Config.model_fields.keys()
    assert {vendor for vendor, _ in config.sources.values()} == set(Vendor)
    for table in ("retention", "alerts", "limits"):
        assert dict(getattr(config, table)) == dict(getattr(defaults, table))


def test_the_configuration_in_the_compose_file_loads(load):
    content = (ROOT / "compose.yaml").read_text().partition("content: |\n")[2]

    config = load(content.replace("$$", "$"))

    assert config.server.host == "0.0.0.0"
    assert config.api_keys[0].key.get_secret_value() == "value-of-INTERTIE_KEY"
