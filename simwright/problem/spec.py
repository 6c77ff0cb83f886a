"""A problem as users write it. `Problem` checks its meaning and compiles it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictFloat, StrictInt

from simwright.problem.uncertain import KEY, Real, UncertainSpec
from simwright.schema import Document, JsonObject, Label, Text

MAX_VARIABLES = 500
MAX_CONSTRAINTS = 200
MAX_OBJECTIVES = 4
MAX_UNCERTAIN = 100
MAX_CHOICES = 1000
MAX_WHOLE = 10**15  # below 2**53, so that every integer is exact as a float

Whole = Annotated[int, Field(ge=-MAX_WHOLE, le=MAX_WHOLE)]
Size = Annotated[
    int | None,
    Field(ge=1, le=MAX_VARIABLES, description="Makes it a list of this many values, each chosen by itself."),
]
Choice = Label | StrictBool | StrictInt | StrictFloat


class IntegerSpec(Document):
    name: Label
    type: Literal["integer"]
    low: Whole
    high: Whole
    step: int = Field(1, ge=1, le=MAX_WHOLE)
    log: bool = False
    """Search on a logarithmic scale; needs low > 0."""
    size: Size = None


class RealSpec(Document):
    name: Label
    type: Literal["real"]
    low: Real
    high: Real
    step: float | None = Field(None, gt=0)
    """Keep to the grid low, low + step, ..."""
    log: bool = False
    """Search on a logarithmic scale; needs low > 0."""
    size: Size = None


class BinarySpec(Document):
    name: Label
    type: Literal["binary"]
    size: Size = None


class CategoricalSpec(Document):
    name: Label
    type: Literal["categorical"]
    choices: list[Choice] = Field(min_length=1, max_length=MAX_CHOICES)
    size: Size = None


class PermutationSpec(Document):
    name: Label
    type: Literal["permutation"]
    items: list[Choice] = Field(min_length=1, max_length=MAX_CHOICES)


VariableSpec = Annotated[
    IntegerSpec | RealSpec | BinarySpec | CategoricalSpec | PermutationSpec, Field(discriminator="type")
]


class ConstraintSpec(Document):
    expression: Text
    risk: float = Field(0.05, ge=1e-6, le=0.5)
    """For a constraint with a statistic: the greatest chance of calling it met when it is not."""


def _from_text(value: Any) -> Any:
    return {"expression": value} if isinstance(value, str) else value


class ObjectiveSpec(Document):
    name: Label
    minimize: Text | None = None
    maximize: Text | None = None


class ProblemSpec(Document):
    name: Label = "problem"
    """A label; it may repeat."""
    simulator: Label
    """The name of a registered simulator. Each job uses its newest version."""
    parameters: JsonObject = Field(default_factory=dict)
    """Fixed inputs, passed to the simulator beside x. Expressions can use the numeric ones."""
    variables: list[VariableSpec] = Field(min_length=1, max_length=MAX_VARIABLES)
    minimize: Text | None = None
    maximize: Text | None = None
    objectives: list[ObjectiveSpec] = Field(default_factory=list, max_length=MAX_OBJECTIVES)
    """Two to four, in place of `minimize` or `maximize`. Only a job that optimizes needs an objective."""
    constraints: list[
        Annotated[ConstraintSpec, BeforeValidator(_from_text, json_schema_input_type=ConstraintSpec | str)]
    ] = Field(default_factory=list, max_length=MAX_CONSTRAINTS)
    uncertain: list[UncertainSpec] = Field(default_factory=list, max_length=MAX_UNCERTAIN)
    """Inputs that are only roughly known. Each run gets one draw of each, as a parameter."""

    def dataset_parameters(self, changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """What its runs are stored under. `changes` replace parameters, and fix uncertain inputs."""
        changes = changes or {}
        drawn = [each.model_dump() for each in self.uncertain if each.name not in changes]
        return {
            **self.parameters,
            **changes,
            **({KEY: sorted(drawn, key=lambda d: d["name"])} if drawn else {}),
        }


_ALWAYS_IN_KEY: dict[type[Document], set[str]] = {
    IntegerSpec: {"step"},
    RealSpec: {"step", "log"},
    ConstraintSpec: {"risk"},
    ProblemSpec: {"minimize", "maximize", "constraints"},
}
"""The defaults that stored keys hold. Never add to it."""


def key_content(part: Any) -> Any:
    """A spec as plain data to hash. A field at its default is left out, so a new field changes no key."""
    if isinstance(part, list):
        return [key_content(item) for item in part]
    if not isinstance(part, Document):
        return part
    always = _ALWAYS_IN_KEY.get(type(part), ())
    return {
        name: key_content(getattr(part, name))
        for name, field in type(part).model_fields.items()
        if name in always
        or field.is_required()
        or getattr(part, name) != field.get_default(call_default_factory=True)
    }
