"""What FastAPI cannot see for itself: the key, and the shape of errors."""

from typing import Any

from fastapi import FastAPI

from simwright_app.web.auth import PROTECTED
from simwright_app.web.errors import MEDIA_TYPE, ProblemDetails

DESCRIPTION = """\
Find the best settings of a slow, noisy simulation in the fewest runs.

Register a **simulator**, define a **problem** over it, then submit a **job** and read its result.

To try it here, press **Authorize** and paste the key (`simwright serve` prints where it is kept). Send the
example of `POST /v1/jobs` as it is, then give the `id` that it returns to `GET /v1/jobs/{id}`.
"""


def complete_document(app: FastAPI) -> None:
    """The document is still built on first use, which keeps it out of the start-up time."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        return app.openapi_schema or _completed(generate())

    app.openapi = openapi  # type: ignore[method-assign]


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    error = ProblemDetails.model_json_schema(ref_template="#/components/schemas/{model}")
    components["schemas"] |= {**error.pop("$defs"), "ProblemDetails": error}
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    for path, operations in document["paths"].items():
        for operation in operations.values():
            if path.startswith(PROTECTED):
                operation["security"] = [{"key": []}]
            responses = operation["responses"]
            # FastAPI adds a 422 of its own to routes whose only input is an id, which cannot be invalid.
            if "422" in responses and MEDIA_TYPE not in responses["422"]["content"]:
                del responses["422"]
            operation["responses"] = dict(sorted(responses.items()))
    return document
