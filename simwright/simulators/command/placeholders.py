"""`{name}` in a command's arguments and in its template."""

import json
import re
from collections.abc import Mapping
from typing import Any

from simwright.errors import did_you_mean
from simwright.simulators.base import SimulatorBroken

_NAME = r"[^\W\d]\w*"
_PLACEHOLDER = re.compile(rf"\{{(?P<escaped>\{{{_NAME}\}})\}}|(?<!\$)\{{(?P<name>{_NAME})\}}")


def fill(text: str, values: Mapping[str, Any], where: str) -> str:
    """`{{name}}` gives `{name}`; `${name}` and all other braces stay. A value is not filled in again."""

    def replacement(found: re.Match[str]) -> str:
        name = found["name"]
        if name is None:
            return found["escaped"]
        if name not in values:
            mend = did_you_mean(name, values) or f"; use one of: {', '.join(values)[:500]}"
            raise SimulatorBroken(
                f"{where} holds {{{name}}}, which is no variable or parameter{mend} "
                f"(write {{{{{name}}}}} to keep the braces)"
            )
        value = values[name]
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    return _PLACEHOLDER.sub(replacement, text)
