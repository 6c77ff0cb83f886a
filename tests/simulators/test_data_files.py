"""The digests of the data files that a Python model reads."""

import os

from simwright.simulators.python.data_files import LARGEST_HASHED_WHOLE, MAX_FILES
from tests.simulators.bench import run

READS = "from pathlib import Path\ndef simulate(x, seed):\n    return len(Path(x['n']).read_bytes())\n"


def files(runner, *values):
    outcomes = run(runner, values)
    assert [outcome.error for outcome in outcomes] == [None] * len(values)
    return [outcome.files for outcome in outcomes]


def test_a_digest_follows_the_content_of_a_file_read_at_import_or_in_a_run(bench, tmp_path_factory):
    outside = tmp_path_factory.mktemp("share") / "prices.csv"
    outside.write_text("1")
    seen = []
    for demand in ("10", "10", "20"):
        bench.write("data/demand.csv", demand)
        runner = bench.open("DEMAND = open('data/demand.csv').read()\n" + READS)
        first, second = files(runner, str(outside), "model.py")
        assert first == second and set(first) == {"data/demand.csv", str(outside)}
        seen.append(first)
    assert seen[0] == seen[1] != seen[2] and seen[0][str(outside)] == seen[2][str(outside)]


def test_files_of_libraries_and_the_system_and_the_models_own_output_are_left_out(bench):
    for name in ("count.txt", "by-child.txt", "log.txt"):
        bench.write(name, "1")
    os.mkfifo(bench.folder / "pipe")
    runner = bench.open("""
        import importlib.metadata, os, subprocess
        def simulate(x, seed):
            importlib.metadata.version("numpy")
            open("/dev/urandom", "rb").read(1), open("/proc/self/status").read()
            open("log.txt", "a+").close()
            os.close(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK))
            count = int(open("count.txt").read()) + int(open("by-child.txt").read())
            with open("count.txt", "w") as file:
                file.write(str(count))
            subprocess.run("echo 2 > by-child.txt", shell=True)
            return count
    """)
    assert files(runner, 0, 0) == [{}, {}]


def test_many_files_are_noted_only_up_to_a_limit(bench):
    names = [bench.write(f"{number}.csv", "1").name for number in range(MAX_FILES + 5)]
    assert set(files(bench.open(READS), *names)[-1]) == set(names[:MAX_FILES])


def test_a_huge_file_is_sampled_up_to_its_end(bench):
    digests = set()
    for last in (b"1", b"2"):
        with (bench.folder / "huge").open("wb") as file:
            file.seek(10_000 * LARGEST_HASHED_WHOLE)  # a hole, which takes no space
            file.write(last)
        runner = bench.open("def simulate(x, seed):\n    return len(open('huge', 'rb').read(1))")
        digests.add(files(runner, 0)[0]["huge"])
    assert len(digests) == 2
