import pytest

from tests.simulators.bench import Bench


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path / "simulators")
    yield bench
    bench.close()
