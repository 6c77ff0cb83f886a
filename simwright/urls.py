"""The URLs of the broker and the database, read once so that every library is told the same.

No message here repeats a part of a URL that may be secret.
"""

import re
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from simwright.errors import InvalidInput, did_you_mean

_FORMS = "redis://[[user]:password@]host[:port][/number], rediss://... or redis+socket://[:password@]/path"
_HOST_AND_PORT = r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.%-]+))(?::([0-9]{1,5}))?"


def _flag(text: str) -> bool:
    return ("false", "true", "0", "1", "no", "yes", "f", "t", "n", "y").index(text.lower()) % 2 == 1


def _count(text: str) -> int:
    if int(text) < 0:
        raise ValueError
    return int(text)


def _seconds(text: str) -> float:
    if not 0 < float(text) < 1e6:
        raise ValueError
    return float(text)


def _path(text: str) -> str:
    if not Path(text).exists():
        raise ValueError
    return text


def _verification(text: str) -> ssl.VerifyMode:
    return ssl.VerifyMode[f"CERT_{text.upper().removeprefix('CERT_')}"]


_Option = tuple[Callable[[str], Any], str]
_FLAG: _Option = (_flag, "true or false")
_COUNT: _Option = (_count, "a whole number")
_SECONDS: _Option = (_seconds, "a number of seconds")
_PATH: _Option = (_path, "a path that exists on this machine")
_TEXT: _Option = (str, "text")
_BROKER_OPTIONS: dict[str, _Option] = {
    "db": _COUNT,
    "virtual_host": (lambda text: _count(text.removeprefix("/") or "0"), "a whole number"),
    "client_name": _TEXT,
    "health_check_interval": _COUNT,
    "protocol": (lambda text: {"2": 2, "3": 3}[text], "2 or 3"),
    "retry_on_timeout": _FLAG,
    "socket_connect_timeout": _SECONDS,
    "socket_keepalive": _FLAG,
    "socket_timeout": _SECONDS,
    "ssl_ca_certs": _PATH,
    "ssl_ca_data": _TEXT,
    "ssl_ca_path": _PATH,
    "ssl_cert_reqs": (_verification, "required, optional or none"),
    "ssl_certfile": _PATH,
    "ssl_check_hostname": _FLAG,
    "ssl_ciphers": _TEXT,
    "ssl_keyfile": _PATH,
    "ssl_min_version": _COUNT,
    "ssl_ocsp_expected_cert": _TEXT,
    "ssl_password": _TEXT,
    "ssl_validate_ocsp": _FLAG,
    "ssl_validate_ocsp_stapled": _FLAG,
}


@dataclass(frozen=True, repr=False)
class BrokerAddress:
    """The names in `tls` and `options` are those of the Redis client."""

    host: str
    port: int
    socket: str | None
    """The path of a unix socket, which then stands in for the host and the port."""
    username: str | None
    password: str | None
    db: int
    tls: dict[str, Any] = field(default_factory=dict)
    """Empty without TLS."""
    options: dict[str, Any] = field(default_factory=dict)


def broker_addresses(url: str) -> list[BrokerAddress]:
    """One, unless spare servers follow after semicolons, as Celery allows. Raises `InvalidInput`."""
    return [_broker_address(one) for one in re.split(r";(?=rediss?(?:\+socket)?://)", url)]


def _broker_address(url: str) -> BrokerAddress:
    try:
        parts = urlsplit(url)
        port = parts.port or 6379
        if parts.scheme not in ("redis", "rediss", "redis+socket"):
            raise ValueError
    except ValueError:
        raise InvalidInput("broker_url", f"is not a Redis URL; use {_FORMS}") from None
    options = {name: _broker_option(name, text) for name, text in parse_qsl(parts.query)}
    tls = {name: options.pop(name) for name in list(options) if name.startswith("ssl_")}
    if parts.scheme == "rediss":
        mode = tls.setdefault("ssl_cert_reqs", ssl.CERT_REQUIRED)
        tls["ssl_check_hostname"] = mode != ssl.CERT_NONE and tls.get("ssl_check_hostname", True)
    elif tls:
        raise InvalidInput("broker_url", f"has the option {min(tls)}, which needs TLS; begin with rediss://")
    if parts.scheme == "redis+socket":
        options.pop("socket_keepalive", None)  # only TCP has it
    numbers = [options.pop(name) for name in ("db", "virtual_host") if name in options]
    return BrokerAddress(
        host=unquote(parts.hostname or "127.0.0.1"),
        port=port,
        socket=unquote(parts.path) if parts.scheme == "redis+socket" else None,
        username=unquote(parts.username or "") or None,
        password=unquote(parts.password or "") or None,
        db=_database_number(parts, numbers),
        tls=tls,
        options=options,
    )


def _broker_option(name: str, text: str) -> Any:
    if name not in _BROKER_OPTIONS:
        shown = f" {name!r}" if re.fullmatch(r"[a-z_]{1,40}", name) else ""
        mend = did_you_mean(name, _BROKER_OPTIONS) or f"; remove it, or use {', '.join(_BROKER_OPTIONS)}"
        raise InvalidInput("broker_url", f"has an unknown option{shown}{mend}")
    read, wanted = _BROKER_OPTIONS[name]
    try:
        return read(text)
    except (ValueError, KeyError, OSError):
        raise InvalidInput("broker_url", f"has a wrong {name}; give {wanted}") from None


def _database_number(parts: SplitResult, in_options: list[int]) -> int:
    numbers = set(in_options)
    if parts.scheme != "redis+socket" and (path := parts.path.strip("/")):
        if not path.isdecimal():
            raise InvalidInput("broker_url", f"has a path that is no database's number; use {_FORMS}")
        numbers.add(int(path))
    if len(numbers) > 1:
        raise InvalidInput("broker_url", "names two databases; give the number once")
    return numbers.pop() if numbers else 0


def split_hosts(url: str) -> tuple[str, list[tuple[str, str]]]:
    """Take PostgreSQL's list `host:port,host:port` out of a URL, since no URL parser reads it.

    Gives the rest, and each host with its port or "". A URL with no such list is given back whole.
    """
    if match := re.fullmatch(r"(postgres[^:/]*://(?:[^/?]*@)?)([^/?@]*,[^/?@]*)([/?].*|)", url):
        found = [re.fullmatch(_HOST_AND_PORT, item) for item in match[2].split(",")]
        if all(found):
            return match[1] + match[3], [(one[1] or unquote(one[2]), one[3] or "") for one in found if one]
    return url, []
