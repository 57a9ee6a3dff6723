"""A PostgreSQL address as libpq reads it, and connections to it.

asyncpg knows only some of libpq's options, and sends the rest to the server, which refuses them.
"""

import os
import re
import socket
import ssl
from contextlib import suppress
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlencode

import asyncpg

CONNECT_SECONDS = 5
# Unlike libpq, this takes a password with "/", "?" or "#" in it, as one from a variable may have.
URL = re.compile(
    r"postgres(?:ql)?(?:\+\w+)?://"
    r"(?:(?![^@/]*/[^@?]*\?\w+=)(?P<user>[^:/]*)(?::(?P<password>[^@]*))?@)?"
    r"(?P<hosts>[^/?]*)(?:/(?P<dbname>[^?]*))?(?:\?(?P<options>.*))?"
)
HOST = re.compile(
    r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>[^:@]*)|(?P<bare>[\w:.%]+))(?::(?P<port>\d*))?"
)

TLS_FILES = ("sslrootcert", "sslcert", "sslkey", "sslcrl")
TLS_VERSIONS = ("ssl_min_protocol_version", "ssl_max_protocol_version")
TLS_OPTIONS = {"sslmode", "sslpassword", "sslnegotiation", *TLS_FILES, *TLS_VERSIONS}
SSL_MODES = ("disable", "allow", "prefer", "require", "verify-ca", "verify-full")
SOCKET_OPTIONS = {
    "keepalives_idle": "TCP_KEEPIDLE",
    "keepalives_interval": "TCP_KEEPINTVL",
    "keepalives_count": "TCP_KEEPCNT",
    "tcp_user_timeout": "TCP_USER_TIMEOUT",
}
NO_EFFECT = (
    "client_encoding",  # Always UTF-8.
    "fallback_application_name",
    "load_balance_hosts",  # Only one of them takes writes.
    "max_protocol_version",
    "sslcompression",
)
ONLY = {
    "channel_binding": ("prefer", "disable"),
    "gssencmode": ("prefer", "disable"),
    "gssdelegation": ("0",),
    "min_protocol_version": ("3.0",),
    "replication": ("0", "false", "off", "no"),
    "sslcertmode": ("allow",),
    "sslsni": ("1",),
}
"""The values that ask for no more than the driver does."""
SECURITY = ("ssl", "gss", "require", "oauth", "scram")
"""How the names of libpq's other options for security begin."""
VARIABLES = {
    "PGCHANNELBINDING": "channel_binding",
    "PGCONNECT_TIMEOUT": "connect_timeout",
    "PGGSSENCMODE": "gssencmode",
    "PGREQUIREAUTH": "require_auth",
    "PGREQUIREPEER": "requirepeer",
    "PGSSLCERTMODE": "sslcertmode",
    "PGSSLCRLDIR": "sslcrldir",
}
"""Those of libpq's that the driver does not read."""

Host = tuple[str | None, int | None]


class Address:
    """Raises ValueError, which names the option to mend and quotes no password."""

    def __init__(self, url: str) -> None:
        if not (parts := URL.fullmatch(url)):
            raise ValueError('write "postgresql://user:password@host/name"')
        options = _options(parts)
        _refuse_the_impossible(options)
        _settle_tls(options)
        self.application_name = options.pop("application_name", None)
        self._hosts = _hosts(parts["hosts"], options)
        self._seconds = _number(options, "connect_timeout") or CONNECT_SECONDS
        self._keepalives = _number(options, "keepalives") != 0
        self._tcp = {name: _number(options, one) for one, name in SOCKET_OPTIONS.items()}
        if len(self._hosts) > 1:
            options["target_session_attrs"] = "read-write"
        self._options = options

    async def connect(self, application_name: str, seconds: float | None) -> asyncpg.Connection:
        """To the first host that takes writes. `seconds` is the limit for each statement."""
        causes = []
        for host in self._hosts:
            try:
                connection = await self._connect(host, application_name, seconds)
            except (
                OSError,
                asyncpg.CannotConnectNowError,
                asyncpg.TargetServerAttributeNotMatched,
            ) as error:
                if len(self._hosts) == 1:
                    raise
                is_standby = isinstance(error, asyncpg.TargetServerAttributeNotMatched)
                cause = "it takes no writes" if is_standby else error
                causes.append(f"{':'.join(map(str, filter(None, host)))}: {cause}")
            else:
                # Or every new connection would first wait for a host that is gone.
                self._hosts = [host, *(other for other in self._hosts if other != host)]
                return connection
        raise ConnectionError("; ".join(causes))

    async def _connect(
        self, host: Host, application_name: str, seconds: float | None
    ) -> asyncpg.Connection:
        try:
            connection = await asyncpg.connect(
                f"postgresql://?{urlencode(self._options)}",
                host=host[0],
                port=host[1],
                timeout=self._seconds,
                command_timeout=seconds,
                server_settings={"application_name": application_name},
            )
        except TimeoutError:
            raise TimeoutError(f"no answer within {self._seconds} s") from None
        except FileNotFoundError:
            self._name_the_missing_file()
            raise
        self._tune(connection._transport.get_extra_info("socket"))
        return connection

    def _name_the_missing_file(self) -> None:
        for name in TLS_FILES:
            if name in self._options and not Path(self._options[name]).exists():
                raise FileNotFoundError(f"`{name}` names {self._options[name]}, which is not there")

    def _tune(self, stream: socket.socket | None) -> None:
        if stream is None or stream.family not in (socket.AF_INET, socket.AF_INET6):
            return
        with suppress(OSError):  # It has closed already, which its first statement will show.
            stream.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, self._keepalives)
            for name, value in self._tcp.items():
                if value and hasattr(socket, name):
                    stream.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _options(parts: re.Match[str]) -> dict[str, str]:
    options = {name: value for one, name in VARIABLES.items() if (value := os.environ.get(one))}
    options |= {
        name: unquote(parts[name]) for name in ("user", "password", "dbname") if parts[name]
    }
    for name, value in parse_qsl(parts["options"] or ""):
        is_another_host = name == "host" and name in options
        options[name] = f"{options[name]},{value}" if is_another_host else value
    for name in NO_EFFECT:
        options.pop(name, None)
    # Two old ways to write sslmode=require.
    if {options.pop("ssl", "").lower(), options.pop("requiressl", "")} & {"true", "1", "require"}:
        options.setdefault("sslmode", "require")
    return options


def _refuse_the_impossible(options: dict[str, str]) -> None:
    instead = "; sslmode=verify-full proves the server's identity"
    for name, values in ONLY.items():
        if (value := options.pop(name, values[0])) not in values:
            raise ValueError(
                f"Intertie cannot give `{name}={value}`. Write `{name}={values[0]}`"
                + (instead if value == "require" else "")
            )
    for name in options.keys() - TLS_OPTIONS - {"gsslib"}:
        if name.startswith(SECURITY):
            raise ValueError(f"Intertie cannot give what `{name}` asks for. Leave it out{instead}")
    if options.get("target_session_attrs", "any") not in ("any", "primary", "read-write"):
        raise ValueError("Intertie writes, so set `target_session_attrs=read-write`")


def _settle_tls(options: dict[str, str]) -> None:
    if options.get("sslmode", "prefer").replace("_", "-") not in SSL_MODES:
        raise ValueError(f"`sslmode` is one of {', '.join(SSL_MODES)}")
    if options.get("sslrootcert") == "system":
        if options.setdefault("sslmode", "verify-full") != "verify-full":
            raise ValueError("`sslrootcert=system` needs `sslmode=verify-full`")
        if not (bundle := ssl.get_default_verify_paths().cafile):
            raise ValueError("`sslrootcert=system` finds no file of authorities here; name one")
        options["sslrootcert"] = bundle


def _hosts(listed: str, options: dict[str, str]) -> list[Host]:
    """None leaves a host or a port to the driver, which reads PGHOST and PGPORT."""
    hosts = [(name and unquote(name), port) for name, port in map(_host, listed.split(","))]
    if "hostaddr" in options and (hosts[0][0] or "host" in options):
        if options.get("sslmode") == "verify-full":
            raise ValueError("with `hostaddr`, Intertie cannot verify `host`. Leave `hostaddr` out")
        options.pop("host", None)
    ports = [port for _, port in hosts]
    if named := options.pop("hostaddr", None) or options.pop("host", None):
        hosts = list(map(_host, named.split(",")))
    if "port" in options:
        ports = [_host(f":{port}")[1] for port in options.pop("port").split(",")]
    if len(ports) == 1:
        ports *= len(hosts)
    if len(ports) != len(hosts):
        raise ValueError("give one `port`, or one for each host")
    return [
        (name, own if named and own else port)
        for (name, own), port in zip(hosts, ports, strict=True)
    ]


def _host(text: str) -> Host:
    parts = HOST.fullmatch(text)
    if not parts or int(parts["port"] or 0) > 65535 or (parts["bare"] and text.count(":") < 2):
        raise ValueError('write each host as "name" or "name:5432", and "@" in a password as %40')
    return parts["ipv6"] or parts["name"] or parts["bare"], int(parts["port"] or 0) or None


def _number(options: dict[str, str], name: str) -> int | None:
    if (text := options.pop(name, None)) is None:
        return None
    if not re.fullmatch(r"-?[0-9]{1,9}", text):
        raise ValueError(f"`{name}` must be a whole number")
    return max(int(text), 0)
