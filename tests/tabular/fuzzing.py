"""Sound files with a few things wrong. FUZZ_EXAMPLES asks for a longer search."""

import os

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

quick = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 100)),
    derandomize=True,
    database=None,
    deadline=None,  # the suite's timeout catches a hang
    suppress_health_check=list(HealthCheck),
)


@st.composite
def damaged(draw, content, pieces):
    """`content` with a few stretches replaced by one of `pieces` or by any bytes."""
    insertions = st.sampled_from([piece.encode() for piece in pieces]) | st.binary(max_size=3)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.sampled_from(range(len(content) + 1)))
        content = content[:start] + draw(insertions) + content[start + draw(st.integers(0, 6)) :]
    return content
