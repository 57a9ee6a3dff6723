"""The `proxy` key, and which proxy it means for an address."""

import ipaddress
from contextlib import suppress
from typing import Annotated
from urllib.request import getproxies_environment, proxy_bypass_environment  # type: ignore[attr-defined]

from pydantic import AfterValidator, SecretStr
from yarl import URL

ENVIRONMENT, NONE = "environment", "none"


def is_loopback(host: str | None) -> bool:
    """Whether the name can only mean this machine."""
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return f".{host}".lower().endswith(".localhost")


def _as_proxy(text: str) -> URL | None:
    with suppress(ValueError):
        url = URL(text)
        if url.scheme in ("http", "https") and url.host and url.raw_path_qs == "/":
            return url
    return None


def _is_a_choice(setting: SecretStr) -> SecretStr:
    text = setting.get_secret_value()
    if text == ENVIRONMENT:
        for scheme in ("https", "http"):
            _from_environment(scheme)
    elif text != NONE and not _as_proxy(text):
        raise ValueError(
            f'write an HTTP proxy\'s address, like "http://proxy.example.com:3128", '
            f'or "{ENVIRONMENT}", or "{NONE}"'
        )
    return setting


Proxy = Annotated[SecretStr, AfterValidator(_is_a_choice)]
"""Secret, since its address may hold a password."""


def proxy_for(setting: SecretStr | None, url: str) -> URL | None:
    text, target = setting.get_secret_value() if setting else NONE, URL(url)
    if text == ENVIRONMENT:
        proxy = None if _is_exempt(target) else _from_environment(target.scheme)
    else:
        proxy = _as_proxy(text)
    # Plain HTTP is trusted on loopback because it stays on this machine.
    if proxy and is_loopback(target.host) and not is_loopback(proxy.host):
        return None
    return proxy


def proxy_variables(setting: SecretStr | None) -> dict[str, str]:
    """The same choice, for a program that goes by its environment and picks its own addresses."""
    text = setting.get_secret_value() if setting else NONE
    is_inherited = text == ENVIRONMENT
    ways = {
        f"{scheme}_proxy": proxy
        for scheme in ("http", "https")
        if (proxy := _from_environment(scheme) if is_inherited else _as_proxy(text))
    }
    exempt = [getproxies_environment().get("no", "")] if is_inherited else []
    if not all(is_loopback(proxy.host) for proxy in ways.values()):
        exempt += ["localhost", "127.0.0.0/8", "::1"]
    no_proxy = "*" if not ways or "*" in exempt else ",".join(filter(None, exempt))
    return {name: str(proxy) for name, proxy in ways.items()} | {"no_proxy": no_proxy}


def _from_environment(scheme: str) -> URL | None:
    variables = getproxies_environment()
    for name in (scheme, "all"):
        if text := variables.get(name):
            if proxy := _as_proxy(text if "://" in text else f"http://{text}"):
                return proxy
            raise ValueError(f"the variable {name.upper()}_PROXY is not an HTTP proxy's address")
    return None


def _is_exempt(target: URL) -> bool:
    """By NO_PROXY, whose networks the standard library does not read."""
    entries = getproxies_environment().get("no", "").replace(",", " ").split()
    for entry in entries:
        with suppress(ValueError):
            network = ipaddress.ip_network(entry.strip("[]"), strict=False)
            if ipaddress.ip_address(target.host or "") in network:
                return True
    names = ",".join(entry.removeprefix("*") for entry in entries)
    return "*" in entries or proxy_bypass_environment(f"{target.host}:{target.port}", {"no": names})
