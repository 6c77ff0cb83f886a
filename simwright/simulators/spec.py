"""A simulator as users write it. `fingerprint` checks it against the simulators folder."""

import re
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, Field, TypeAdapter

from simwright.schema import Document, Label, Text

MAX_FILE_PATTERNS = 200
MAX_TIMEOUT_SECONDS = 366 * 24 * 3600
NAME_PATTERN = "[A-Za-z0-9][A-Za-z0-9._-]{0,99}"


def _safe_in_a_url(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise ValueError("use up to 100 letters, digits, '.', '_' or '-', starting with a letter or digit")
    return name


def _module_and_function(target: str) -> str:
    module, _, function = target.partition(":")
    # A file name such as my-model.py is no identifier, yet importlib loads it.
    if not (re.fullmatch(r"\w[\w-]*(\.\w[\w-]*)*", module) and function.isidentifier()):
        raise ValueError(
            'write it as "module:function", such as "clinic:simulate" for clinic.py '
            'or "plant.line:simulate" for plant/line.py in the simulators folder'
        )
    return target


SimulatorName = Annotated[
    str, AfterValidator(_safe_in_a_url), Field(json_schema_extra={"pattern": f"^{NAME_PATTERN}$"})
]


class PythonSpec(Document):
    """A function that is called as simulate(x, seed, **parameters) in a child process."""

    name: SimulatorName
    kind: Literal["python"] = "python"
    target: Annotated[Label, AfterValidator(_module_and_function)]
    """`module:function`, where the module lies in the simulators folder."""
    python: Text | None = None
    """The interpreter of the model's own environment, 3.8 or newer. By default, the service's."""
    deterministic: bool = False
    """The responses do not depend on the seed, so each solution is run once."""
    timeout_seconds: float = Field(3600.0, gt=0, le=MAX_TIMEOUT_SECONDS)
    """For one replication, without the time that the model takes to import."""
    version: Label | None = None
    """Your own label. Change it to stop reusing stored replications, as after a library upgrade."""
    files: list[Text] = Field(default_factory=list, max_length=MAX_FILE_PATTERNS)
    """Paths or globs, inside the simulators folder, of further files that decide the output."""


SimulatorSpec: TypeAlias = PythonSpec
"""A simulator of any kind."""

_ANY_KIND: TypeAdapter[SimulatorSpec] = TypeAdapter(SimulatorSpec)


def parse_simulator(document: dict[str, Any]) -> SimulatorSpec:
    """Read a request or a stored spec. Raises pydantic's `ValidationError`."""
    return _ANY_KIND.validate_python(document)
