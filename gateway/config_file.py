"""Reads the configuration, and says in one message what to mend."""

import os
import re
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, SecretStr, ValidationError

from connectors.settings import Outbound, SourceSettings, is_loopback
from gateway.config import SOURCE_NAME, Config, ConfigError, Server
from gateway.destinations import choices_for
from resolvers.sources.source import source_class
from resolvers.vendors import Vendor

M = TypeVar("M", bound=BaseModel)
Location = tuple[str | int, ...]

VARIABLE = re.compile(r"\$(\$?)\{([^}]*)\}")
_OTHER_SERVER_KEYS = Server.model_fields.keys() - {"database"}
NAMING = 'name it with up to 64 letters, digits, "_", "-" and "."'
MENDS = {
    "missing": "this key is missing; add it",
    "model_type": "this must be a table",
    "dict_type": "this must be a table",
    "string_type": "this must be a string; put it in quotes",
    "tuple_type": "this must be a list: [...] for values, or [[double brackets]] for tables",
    "frozen_set_type": 'this must be a list, like ["a", "b"]',
}


def load_config(path: Path) -> Config:
    with _document_in(path) as document:
        return read_config(_expand(document, ()))


def load_database(path: Path) -> str:
    """Only this is read, so that a backup's job needs none of the other secrets."""
    with _document_in(path) as document:
        server = document.get("server", {})
        if isinstance(server, dict):
            server = {key: server[key] for key in server.keys() - _OTHER_SERVER_KEYS}
        where = ("server",)
        return _validate(Server, _expand(server, where), where).database.get_secret_value()


@contextmanager
def _document_in(path: Path) -> Iterator[dict[str, Any]]:
    try:
        content = path.read_bytes()
    except OSError as error:
        mend = "Name the file with --config, or write one with `intertie init`."
        raise ConfigError(f"{path}: cannot be read ({error.strerror}). {mend}") from None
    try:
        yield tomllib.loads(_decode(content))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: this is not valid TOML. {error}.") from None
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def read_config(document: Mapping[str, Any]) -> Config:
    config = _validate(Config, {**document, "sources": {}}, ())
    tables = document.get("sources", {})
    if not isinstance(tables, dict):
        raise _error(("sources",), "write a table for each source, like [sources.plant]")
    sources = {name: _source(name, table) for name, table in tables.items()}
    for index, key in enumerate(config.api_keys):
        for name in sorted((key.sources or set()) - sources.keys()):
            raise _error(
                ("api_keys", index, "sources"), _unknown(f'source "{name}"', name, sources)
            )
    _check_destinations(config, sources.keys())
    if not (config.needs_credentials or is_loopback(config.server.host)):
        mend = "anyone who can reach this address could send commands; add [[api_keys]] or [oidc]"
        raise _error(("server", "host"), f'{mend}, or listen on "127.0.0.1"')
    sections = dict(config) | {"sources": sources}
    return config.model_copy(update=_with_proxy(sections, config.server.proxy))


def _check_destinations(config: Config, sources: Collection[str]) -> None:
    taken = set()
    for index, one in (*enumerate(config.webhooks), *enumerate(config.notifications)):
        where = (one.section, index)
        if not SOURCE_NAME.fullmatch(one.name):
            raise _error((*where, "name"), NAMING)
        if one.name in taken:
            raise _error((*where, "name"), f'another destination is named "{one.name}"')
        taken.add(one.name)
        for key, what, known in choices_for(one, sources):
            for name in sorted(set(getattr(one, key) or ()).difference(known)):
                raise _error((*where, key), _unknown(f'{what} "{name}"', name, known))


def _with_proxy(value: Any, proxy: SecretStr | None) -> Any:
    """Gives the server's proxy to every table, in any section, that could have one and has none."""
    if isinstance(value, Outbound) and value.proxy is None:
        return value.model_copy(update={"proxy": proxy})
    if isinstance(value, dict):
        return {key: _with_proxy(item, proxy) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(_with_proxy(item, proxy) for item in value)
    return value


def _decode(content: bytes) -> str:
    """TOML is UTF-8, but Windows' editors and shells also write a byte-order mark or UTF-16."""
    try:
        return content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"line {line} is not UTF-8. Save the file as UTF-8.") from None


def _source(name: str, table: object) -> tuple[Vendor, SourceSettings]:
    where = ("sources", name)
    if not isinstance(table, dict):
        raise _error(where, "write a table for each source, like [sources.plant]")
    if not SOURCE_NAME.fullmatch(name):
        raise _error(where, NAMING)
    vendors, named = list(map(str, Vendor)), table.get("vendor")
    if named is None:
        raise _error(
            (*where, "vendor"), f"this key is missing; set it to one of {', '.join(vendors)}"
        )
    if named not in vendors:
        raise _error((*where, "vendor"), _unknown(f'vendor "{named}"', str(named), vendors))
    vendor = Vendor(named)
    rest = {key: value for key, value in table.items() if key != "vendor"}
    return vendor, _validate(source_class(vendor).client_class.settings_model, rest, where)


def _expand(value: Any, where: Location) -> Any:
    if isinstance(value, dict):
        return {key: _expand(item, (*where, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [_expand(item, (*where, index)) for index, item in enumerate(value)]

    def substitute(match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:]
        if match[2] not in os.environ:
            raise _error(
                where,
                f"the environment variable {match[2]} is not set; set it, or write the value here",
            )
        return os.environ[match[2]]

    return VARIABLE.sub(substitute, value) if isinstance(value, str) else value


def _validate(model: type[M], table: object, where: Location) -> M:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the cause.
        problem = min(
            error.errors(include_input=False), key=lambda p: p["type"] != "extra_forbidden"
        )
        location = problem["loc"]
        if problem["type"] == "extra_forbidden":
            mend = _unknown("key", str(location[-1]), _keys_at(model, location[:-1]))
        else:
            text = problem["msg"].removeprefix("Value error, ")
            mend = MENDS.get(problem["type"], re.sub("^Input should", "this should", text))
        raise _error((*where, *location), mend) from None


def _keys_at(model: type[BaseModel], location: Location) -> Iterable[str]:
    for part in location:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            model = next(
                one
                for one in (annotation, *get_args(annotation))
                if isinstance(one, type) and issubclass(one, BaseModel)
            )
    return model.model_fields


def _unknown(what: str, given: str, known: Iterable[str]) -> str:
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(given.lower(), by_lower, n=1, cutoff=0.5):
        return f'unknown {what}; did you mean "{by_lower[nearest[0]]}"?'
    return f"unknown {what}; use one of {', '.join(choices) or 'those that you add'}"


def _error(where: Location, mend: str) -> ConfigError:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in where)
    return ConfigError(f"{key[1:]}: {mend}{'' if mend[-1] in '.?' else '.'}")
