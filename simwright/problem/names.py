"""Names as expressions hold them: bare where they are identifiers, otherwise in backticks."""

import keyword
import unicodedata
from collections.abc import Collection, Iterable

from simwright.errors import nearest_name

MOST_SHOWN = 30


def spelled(name: str) -> str:
    """The form in which an expression holds `name`. A backtick within it is doubled."""
    if name.isidentifier() and not keyword.iskeyword(name):
        return name
    return "`" + name.replace("`", "``") + "`"


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def match(name: str, known: Collection[str]) -> str | None:
    """`name` if it is known, or else the one known name that differs from it only in Unicode form."""
    if name in known:
        return name
    wanted = folded(name)
    alike = [other for other in known if folded(other) == wanted]
    return alike[0] if len(alike) == 1 else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """As `did_you_mean`, for a name that goes into an expression."""
    near = nearest_name(name, known)
    if near is None:
        return ""
    return f"; did you mean {repr(near) if spelled(near) == near else spelled(near)}?"


def no_response(name: str, returned: Collection[str], others: Iterable[str] = ()) -> str:
    """Say that `name` is not among the responses `returned`. It may be a slip for one of `others`."""
    seen = ", ".join(map(spelled, list(returned)[:MOST_SHOWN])) or "nothing"
    mend = suggestion(name, [*returned, *others])
    return f"the simulator returned no response {name!r} (it returned: {seen}){mend}"
