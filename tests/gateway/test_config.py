import pytest

from gateway.config import ConfigError
from gateway.config_file import load_config

PLANT = """
[sources.plant]
vendor = "episensor"
url = "http://127.0.0.1:1"
username = "Administrator"
password = "hunter2-secret"
"""
KEY = '[[api_keys]]\nname = "billing"\nkey = "hunter2-secret"\nscopes = ["read"]\n'
POSTGRES = '[server]\ndatabase = "postgresql://u:hunter2-secret@localhost/d?%s"'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "intertie.toml").write_text(text, encoding)
        return load_config(tmp_path / "intertie.toml")

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[server\n", "not valid TOML"),
        ("[sever]\n", 'sever: unknown key; did you mean "server"?'),
        ("[server]\nprot = 1", 'server.prot: unknown key; did you mean "port"?'),
        ('[server]\nport = "eighty"', "server.port: this should be a valid integer"),
        ("[server]\nport = 70000", "server.port: this should be less than or equal to 65535"),
        ('[server]\nhost = "0.0.0.0"', "server.host: anyone who can reach this address"),
        ('[server]\ndatabase = "mysql://u:hunter2-secret@h/d"', 'server.database: write "sqlite'),
        ('[server]\ndatabase = "sqlite://"', "server.database: operations must survive"),
        (POSTGRES % "channel_binding=require", "cannot give `channel_binding=require`"),
        (POSTGRES % "gssencmode=require", "cannot give `gssencmode=require`"),
        (POSTGRES % "require_auth=scram-sha-256", "cannot give what `require_auth` asks"),
        (POSTGRES % "sslcrldir=/crls", "cannot give what `sslcrldir` asks"),
        (POSTGRES % "sslmode=verify-full&hostaddr=127.0.0.1", "Leave `hostaddr` out"),
        (POSTGRES % "sslmode=require&sslrootcert=system", "needs `sslmode=verify-full`"),
        (POSTGRES % "sslmode=required", "`sslmode` is one of disable"),
        (POSTGRES % "target_session_attrs=standby", "set `target_session_attrs=read-write`"),
        (POSTGRES % "connect_timeout=5s", "`connect_timeout` must be a whole number"),
        (POSTGRES % "port=1,2", "give one `port`, or one for each host"),
        ('[server]\ndatabase = "postgresql://u:a@hunter2@h/d"', '"@" in a password as %40'),
        ('[server]\nproxy = "socks5://u:hunter2@h:1080"', "server.proxy: write an HTTP proxy"),
        (PLANT + 'proxy = "h:3128"', "sources.plant.proxy: write an HTTP proxy"),
        ('[server]\ncache = "memcached://h"', 'server.cache: write "memory://"'),
        ('[server]\npublic_url = "example.com"', "server.public_url: write a whole address"),
        ('[server]\nallowed_origins = ["*"]', 'server.allowed_origins: "*" is not an origin'),
        ('[server]\nallowed_operations = "absent"', "server.allowed_operations: Cannot read"),
        (KEY + KEY.replace('name = "', 'name = "copy of '), "have the same key; give each its own"),
        ("server = 1", "server: this must be a table"),
        ("sources = 1", "sources: write a table for each source"),
        ('[sources]\nvendor = "mts"', "sources.vendor: write a table for each source"),
        (
            PLANT.replace("password", "pasword"),
            'sources.plant.pasword: unknown key; did you mean "password"?',
        ),
        (PLANT.replace("username", "#"), "sources.plant.username: this key is missing"),
        (PLANT.replace("Administrator", ""), "sources.plant.username: give a name"),
        (PLANT.replace("Administrator", "a:hunter2"), 'username: give a name with no ":"'),
        (PLANT.replace("vendor", "#"), "sources.plant.vendor: this key is missing"),
        (PLANT.replace("episensor", "EpiSenser"), 'did you mean "episensor"?'),
        (PLANT.replace("plant", '"a b"'), "sources.a b: name it with"),
        (
            PLANT.replace('"hunter2-secret"', "1234"),
            "sources.plant.password: this must be a string",
        ),
        (PLANT.replace("hunter2-secret", ""), "sources.plant.password: it is empty"),
        (
            PLANT.replace("hunter2-secret", "${NOT_SET}"),
            "sources.plant.password: the environment variable NOT_SET is not set",
        ),
        (
            PLANT.replace("//", "//u:hunter2-secret@"),
            "sources.plant.url: write the address with no user",
        ),
        (PLANT + "poll_seconds = 0", "sources.plant.poll_seconds: this should be greater than 0"),
        (PLANT + 'time_zone = "Irish"', 'sources.plant.time_zone: "Irish" is not an IANA'),
        (PLANT + 'ca_file = "absent.pem"', "sources.plant.ca_file: name a PEM file"),
        (KEY.replace('"read"', '"write"'), "api_keys[1].scopes[1]: this should be 'read'"),
        (KEY.replace("scopes", "scope"), 'api_keys[1].scope: unknown key; did you mean "scopes"?'),
        (KEY.replace("[[api_keys]]", "[api_keys]"), "api_keys: this must be a list"),
        (
            KEY + 'sources = ["plnt"]\n' + PLANT,
            'api_keys[1].sources: unknown source "plnt"; did you mean "plant"?',
        ),
        ('[oidc]\nisuer = "x"', 'oidc.isuer: unknown key; did you mean "issuer"?'),
    ],
)
def test_a_mistake_gets_one_line_with_its_key_and_no_secret(load, text, message):
    with pytest.raises(ConfigError) as raised:
        load(text)

    assert message in str(raised.value)
    assert "\n" not in str(raised.value)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_values_come_from_the_environment_and_stay_text(load, monkeypatch, encoding):
    monkeypatch.setenv("PASSWORD", 'é"\\${PORT}')
    monkeypatch.setenv("PORT", "8123")
    text = '[server]\nport = "${PORT}"\n' + PLANT.replace("hunter2-secret", "${PASSWORD}$${x}")

    config = load(text, encoding)

    assert config.server.port == 8123
    assert config.sources["plant"][1].password.get_secret_value() == 'é"\\${PORT}${x}'


def test_a_file_in_a_code_page_is_refused_at_its_line(load):
    with pytest.raises(ConfigError, match="line 6 is not UTF-8"):
        load(PLANT.replace("hunter2", "é"), "cp1252")
