"""A job as users write it. `check_job` checks it against its problem."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from simwright.schema import Document, JsonObject, Label, Text, storable_json

MAX_REPLICATIONS = 10_000_000
MAX_SECONDS = 366 * 24 * 3600
MAX_START = 1000
MAX_BATCH = 10_000
MAX_SCENARIOS = 10_000


class Budget(Document):
    """Covers search, selection and confirmation. The job ends when either limit is reached."""

    replications: int | None = Field(None, ge=1, le=MAX_REPLICATIONS)
    """New replications. Those that earlier jobs stored are free."""
    seconds: float | None = Field(None, gt=0, le=MAX_SECONDS)
    """Running time, without queueing or downtime."""

    @model_validator(mode="after")
    def _needs_a_limit(self) -> Self:
        if self.replications is None and self.seconds is None:
            raise ValueError('give "replications", "seconds" or both')
        return self


class Selection(Document):
    """Ask for a guarantee: with this confidence, the answer is within `delta` of the best compared."""

    delta: float = Field(ge=1e-100, le=1e100)
    confidence: float = Field(0.95, gt=0.5, le=0.999999)
    best: int = Field(1, ge=1, le=100)
    """How many solutions to select."""


class ScenarioSpec(Document):
    """The first gives every variable. The others give what differs from the first."""

    name: Label | None = None
    x: JsonObject = Field(default_factory=dict)
    parameters: JsonObject = Field(default_factory=dict)
    """They replace the problem's. One that names an uncertain input fixes it."""


class JobSpec(Document):
    problem: Label
    """The problem's id."""
    budget: Budget
    kind: Literal["optimize", "compare", "sensitivity"] = "optimize"
    engine: Label = "auto"
    options: JsonObject = Field(default_factory=dict)
    """The engine's options: see GET /v1/engines."""
    seed: int = Field(1, ge=0, le=2**63 - 1)
    """Drives the search, never the simulator."""
    stream: int = Field(0, ge=0, le=2**63 - 1)
    """Jobs of one stream search on the same seeds, so they can share replications."""
    reuse: bool = True
    """False starts cold: the job learns nothing from earlier ones and is charged for every run."""
    verify: bool = True
    """Make a run again, within the budget, to check that the model repeats itself and has not changed."""
    crn: bool = True
    """Common random numbers: replication k has the same seed for every solution."""
    start: list[JsonObject] = Field(default_factory=list, max_length=MAX_START)
    """Solutions to run first."""
    batch: int | None = Field(None, ge=1, le=MAX_BATCH)
    """Set it to the workers' slots: `auto`, the race and the confirmation then ask for multiples of it."""
    order: Literal["fixed", "arrival"] = "fixed"
    """With `arrival`, `auto` takes results as they come. A replay is exact; a new job may differ."""
    selection: Selection | None = None
    baseline: JsonObject | None = None
    """For `optimize`: today's solution. It is run beside the winner, on the same seeds."""
    front_size: int = Field(12, ge=2, le=200)
    """With several objectives: the most solutions in the front."""
    scenarios: list[ScenarioSpec] = Field(default_factory=list, max_length=MAX_SCENARIOS)
    """For `compare`. The others are compared with the first."""
    grid: Annotated[dict[Label, Annotated[list[Any], Field(min_length=1)]], AfterValidator(storable_json)] = (
        Field(default_factory=dict)
    )
    """For `compare`: values of variables and parameters. Each combination goes over the first scenario."""
    precision: dict[Label, Annotated[float, Field(ge=1e-100)]] = Field(default_factory=dict, max_length=100)
    """For `compare`: stop once the differences in these responses have intervals of this half-width."""
    webhook: Text | None = None
    """A URL that is sent the job, signed, when it ends. The operator must allow its host."""
