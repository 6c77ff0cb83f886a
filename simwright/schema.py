"""What every request document shares: strict fields, and text that any database can hold."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from simwright.errors import did_you_mean

MAX_JSON_DEPTH = 32


def _storable_text(text: str) -> str:
    if "\x00" in text or any("\ud800" <= character <= "\udfff" for character in text):
        raise ValueError("holds a NUL character or half a surrogate pair; remove it")
    return text


def storable_json(value: Any, depth: int = 0) -> Any:
    if depth > MAX_JSON_DEPTH:
        raise ValueError(f"is nested more than {MAX_JSON_DEPTH} deep; flatten it")
    if isinstance(value, dict):
        for item in (*value, *value.values()):
            storable_json(item, depth + 1)
    elif isinstance(value, list):
        for item in value:
            storable_json(item, depth + 1)
    elif isinstance(value, str):
        _storable_text(value)
    elif isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"holds {value}; use a finite number")
    return value


Text = Annotated[str, Field(max_length=10_000), AfterValidator(_storable_text)]
Label = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_storable_text)]
JsonObject = Annotated[dict[str, Any], AfterValidator(lambda value: storable_json(value))]


class Document(BaseModel):
    """An immutable request part that refuses unknown fields with the nearest known name."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, data: Any) -> Any:
        for name in data if isinstance(data, dict) else ():
            if name not in cls.model_fields:
                shown = ascii(str(name)[:100])
                known = ", ".join(cls.model_fields) or "none"
                mend = did_you_mean(str(name), cls.model_fields) or f"; the known fields are: {known}"
                raise PydanticCustomError(
                    "unknown_field",
                    "unknown field {shown}{mend}",
                    {"shown": shown, "mend": mend, "name": shown[1:-1]},
                )
        return data


class Report(BaseModel):
    """An immutable part of an answer. Every figure is finite or null."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )
