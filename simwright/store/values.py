"""How identifiers, text and times are written in the database."""

import hashlib
import uuid
from datetime import UTC, datetime


def new_id() -> str:
    return uuid.uuid4().hex


def digest(text: str) -> str:
    """Stands in for text in an index, whose entries PostgreSQL limits. Part of the stored format."""
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=16).hexdigest()


def storable(text: str) -> str:
    """`text` with what a database cannot hold (NUL, half a surrogate pair) written as an escape."""
    return text.encode(errors="backslashreplace").decode().replace("\x00", "\\x00")


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
