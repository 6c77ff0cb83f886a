"""The errors that a user can mend, free of any transport."""

import difflib
from collections.abc import Iterable


class SimwrightError(Exception):
    """Base of every error whose message is written for the user."""


class InvalidInput(SimwrightError):
    """A mistake in a request. `field` is a path such as `variables[2].low`."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"{field}: {message}" if field else message)
        self.field = field
        self.message = message


class NotFound(SimwrightError):
    """The resource does not exist."""


class Conflict(SimwrightError):
    """The request is well formed, but contradicts what is stored."""


class JobFailed(SimwrightError):
    """The job cannot give an answer, and running it again would not help."""


def nearest_name(name: str, known: Iterable[str]) -> str | None:
    by_lower = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name[:100].lower(), by_lower, n=1)
    return by_lower[nearest[0]] if nearest else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" for the nearest known name, or "" where none is near."""
    nearest = nearest_name(name, known)
    return "" if nearest is None else f"; did you mean {nearest!r}?"
