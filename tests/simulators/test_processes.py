"""Hosts that crash, hang, are killed or are no longer wanted."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from simwright.simulators.base import InfrastructureFault
from tests.simulators.bench import ended, eventually, run, start, value

HANG_AT_3 = """
    import ctypes, os, pathlib, subprocess
    def simulate(x, seed):
        if x["n"] == 3:
            child = subprocess.Popen(["sleep", "300"])
            pathlib.Path("new").write_text(f"{os.getpid()} {child.pid}")
            os.rename("new", "pids")
            ctypes.PyDLL(None).sleep(300)  # In C, holding the GIL.
        return os.getpid()
"""


def hung_processes_end(bench):
    pids = (bench.folder / "pids").read_text().split()
    return eventually(lambda: all(map(ended, pids)))


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("sys.exit(3)", "SystemExit: 3"),
        ("os._exit(0)", "Crash: the model's process exited with code 0"),
        ("ctypes.string_at(0)", "Crash: the model's process was ended by SIGSEGV"),
        (
            "time.sleep(300) if os.fork() == 0 else os._exit(4)",
            "Crash: the model's process exited with code 4",
        ),
        ("os.kill(os.getpid(), 9)", "Crash: the model's process was ended by SIGKILL"),
    ],
)
def test_a_host_that_ends_fails_one_run_and_is_replaced(bench, statement, cause):
    runner = bench.open(f"""
        import ctypes, os, sys, time
        def simulate(x, seed):
            if x["n"]:
                print("last words", file=sys.stderr, flush=True)
                {statement}
            return os.getpid()
    """)
    before, failed, after = run(runner, [0, 1, 0])
    assert failed.error.startswith(cause)
    assert "last words" in failed.error
    assert not failed.timed_out
    assert before.responses["value"] != after.responses["value"]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_each_run_killed_from_outside_gets_one_more_try(bench, ending):
    runner = bench.open(f"""
        import os, pathlib
        def simulate(x, seed):
            if not pathlib.Path(str(seed)).exists():
                pathlib.Path(str(seed)).touch()
                os.kill(os.getpid(), {ending.value})
            return seed
    """)
    assert [outcome.responses for outcome in run(runner, [0, 0])] == [{"value": 1}, {"value": 2}]


def test_a_host_that_died_while_idle_is_restarted(bench):
    runner = bench.open(HANG_AT_3)
    first = value(runner)
    os.kill(int(first), signal.SIGUSR1)
    assert eventually(lambda: ended(first))
    assert value(runner) != first


def test_being_killed_while_loading_is_no_fault_of_the_model(bench):
    runner = bench.open("import os\nos.kill(os.getpid(), 9)\nsimulate = max")
    with pytest.raises(InfrastructureFault, match="killed twice"):
        run(runner, [0])


def test_a_forked_copy_of_the_model_sends_no_reply(bench):
    runner = bench.open("""
        import os, sys
        def simulate(x, seed):
            if os.fork() == 0:
                sys.exit()
            os.wait()
            return seed
    """)
    assert [outcome.responses for outcome in run(runner, [0, 0])] == [{"value": 1}, {"value": 2}]


def test_a_timeout_ends_the_model_and_its_child(bench):
    before, late, after = run(bench.open(HANG_AT_3), [2, 3, 4], timeout=1)
    assert late.timed_out
    assert late.error.startswith("Timeout: the run took more than 1 s")
    assert (before.error, after.error) == (None, None)
    assert hung_processes_end(bench)


def test_the_timeout_is_for_each_run_and_leaves_out_the_import(bench):
    runner = bench.open("""
        import time
        time.sleep(1.1)
        def simulate(x, seed):
            time.sleep(0.1)
            return 1
    """)
    assert [outcome.error for outcome in run(runner, range(11), timeout=1)] == [None] * 11


def test_giving_up_ends_the_run_under_way(bench):
    runner = bench.open(HANG_AT_3)
    assert run(runner, [3, 4], give_up=(bench.folder / "pids").exists) == []
    assert hung_processes_end(bench)
    assert value(runner) > 0


def test_giving_up_ends_a_slow_import(bench):
    runner = bench.open(HANG_AT_3 + "    simulate({'n': 3}, 0)")
    assert run(runner, [0], give_up=(bench.folder / "pids").exists) == []
    assert hung_processes_end(bench)


def test_closing_the_iterator_withdraws_only_unfinished_runs(bench):
    runner = bench.open(HANG_AT_3)
    finished = start(runner, [0])
    host = next(finished).responses["value"]
    finished.close()
    unfinished = start(runner, [0, 3])
    assert next(unfinished).responses["value"] == host
    unfinished.close()
    assert ended(host)
    assert value(runner) != host


def test_close_runs_exit_handlers_and_leaves_nothing_behind(bench):
    me = psutil.Process()
    children, descriptors = set(me.children()), me.num_fds()
    runner = bench.open("""
        import atexit, pathlib, subprocess
        atexit.register(pathlib.Path("released").touch)
        def simulate(x, seed):
            return subprocess.Popen(["sleep", "300"]).pid
    """)
    child = value(runner)
    runner.close()
    assert (bench.folder / "released").exists()
    assert eventually(lambda: ended(child))
    assert set(me.children()) <= children
    assert me.num_fds() <= descriptors


def test_a_killed_worker_takes_its_model_along(bench, request):
    bench.write("model.py", HANG_AT_3)
    code = """if True:
        import pathlib, sys
        from simwright.simulators.runners import open_runner
        from simwright.simulators.version import fingerprint
        from tests.simulators.bench import run, spec
        folder = pathlib.Path(sys.argv[1])
        run(open_runner(spec(), fingerprint(spec(), folder), folder), [3])
    """
    with subprocess.Popen([sys.executable, "-c", code, bench.folder], cwd=request.config.rootpath) as worker:
        try:
            assert eventually((bench.folder / "pids").exists)
        finally:
            worker.kill()
    assert hung_processes_end(bench)
