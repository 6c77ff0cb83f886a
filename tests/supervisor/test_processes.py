import os
import signal

import psutil

from simwright.supervisor.processes import Part, Supervisor
from tests.service.harness import is_alive, until


def shell_part(script, file):
    return Part("part", ["sh", "-c", script], {"PATH": os.environ["PATH"], "FILE": str(file)})


def pids(file):
    return [int(line) for line in file.read_text().split()] if file.exists() else []


def test_a_part_that_dies_is_restarted_without_its_orphans(tmp_path):
    file = tmp_path / "pids"
    with Supervisor([shell_part('sleep 600 & echo $! >> "$FILE"; exit 3', file)]) as supervisor:
        until(lambda: len(pids(file)) >= 2)
        assert supervisor.casualties() == ["part"]
        assert not is_alive(pids(file)[0])


def test_a_part_whose_guard_is_killed_is_replaced_not_doubled(tmp_path):
    file = tmp_path / "pids"
    with Supervisor([shell_part('echo $$ >> "$FILE"; exec sleep 600', file)]):
        (first,) = until(lambda: pids(file))
        psutil.Process(first).parent().send_signal(signal.SIGKILL)
        until(lambda: len(pids(file)) == 2)
        assert not is_alive(first)
    assert not is_alive(pids(file)[1])


def test_a_part_that_will_not_stop_is_killed(tmp_path):
    file = tmp_path / "pids"
    with Supervisor([shell_part('trap "" TERM; echo $$ >> "$FILE"; exec sleep 600', file)]):
        (stubborn,) = until(lambda: pids(file))
    until(lambda: not is_alive(stubborn), 5)
