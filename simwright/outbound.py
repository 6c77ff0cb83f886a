"""Requests that leave the service: only to hosts that the operator allows, and never further."""

import ipaddress
import re
from collections.abc import Iterable
from typing import Any

import httpx

from simwright.errors import InvalidInput
from simwright.settings import ALLOWED_HOSTS

_DEFAULT_PORTS = {"http": 80, "https": 443}
_NAME = re.compile(r"[a-z0-9_-]+(\.[a-z0-9_-]+)*")
_ENTRY = re.compile(r"(?:\[(?P<address>.+)\]|(?P<name>[^:]+))(?::(?P<port>[0-9]+))?")


def check_url(url: str, allowed_hosts: Iterable[str], field: str) -> None:
    """Raises `InvalidInput` unless an entry ("host", "host:port", "*.domain", "[v6]") covers the URL."""
    host, port = _destination(url, field)
    if not any(_covers(entry, host, port) for entry in allowed_hosts):
        shown = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        raise InvalidInput(
            field, f"the service may not reach {shown}; its operator can add that to {ALLOWED_HOSTS}"
        )


def client(timeout: float | httpx.Timeout) -> httpx.Client:
    """Follows no redirect and uses no proxy, so it reaches only the URL that was checked."""
    return httpx.Client(timeout=timeout, **_options())


def async_client(timeout: float | httpx.Timeout) -> httpx.AsyncClient:
    """As `client`, for a request that may have to be dropped halfway."""
    return httpx.AsyncClient(timeout=timeout, **_options())


def _options() -> dict[str, Any]:
    # The context is made apart so that SSL_CERT_FILE, unlike the proxy settings, still counts.
    return {"follow_redirects": False, "trust_env": False, "verify": httpx.create_ssl_context()}


def _destination(url: str, field: str) -> tuple[str, int]:
    """Read by the parser that will make the connection, since two parsers may disagree on a host."""
    malformed = InvalidInput(field, "is not an http or https URL; write it like https://example.com/run")
    try:
        parsed = httpx.Request("POST", url).url
        host = _normal(parsed.raw_host.decode("ascii"))
    except (httpx.InvalidURL, ValueError):
        raise malformed from None
    if parsed.scheme not in _DEFAULT_PORTS or not (":" in host or _NAME.fullmatch(host)):
        raise malformed
    if parsed.userinfo:
        raise InvalidInput(field, "holds a user name or password; remove it from the URL")
    port = _DEFAULT_PORTS[parsed.scheme] if parsed.port is None else parsed.port
    if not 0 < port < 2**16:
        raise malformed
    return host, port


def _covers(entry: str, host: str, port: int) -> bool:
    parts = _ENTRY.fullmatch(entry)
    if parts is None or int(parts["port"] or port) != port:
        return False
    allowed = _normal(parts["address"] or parts["name"])
    if allowed.startswith("*."):
        is_name = ":" not in host and not host.rpartition(".")[2].isdigit()
        return is_name and host.endswith(allowed[1:])
    return host == allowed


def _normal(host: str) -> str:
    try:
        return str(ipaddress.ip_address(host))
    except ValueError:
        return host.lower().removesuffix(".")
