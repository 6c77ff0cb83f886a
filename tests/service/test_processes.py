"""Starting and stopping: `serve`. The parts on their own are in tests/deployment."""

import signal
import socket
import stat
import tempfile

import psutil

from tests.service.harness import descendants, integers, is_alive, serving, simwright, until

MODEL_WITH_A_CHILD = 'subprocess.run(["sleep", "600"])'


def busy_processes(service):
    """Every process of the service, once a model and its child are among them."""
    service.submit(service.problem(service.model(MODEL_WITH_A_CHILD), integers(1, 9, "n")), 1)

    def has_the_child():
        try:
            return any(process.name() == "sleep" for process in descendants(service.process))
        except psutil.NoSuchProcess:
            return False

    until(has_the_child)
    return descendants(service.process)


def test_ctrl_c_leaves_no_process_and_the_users_own_modules_break_nothing(tmp_path):
    for name in ("app", "worker", "migrations"):
        (tmp_path / f"{name}.py").write_text('def simulate(x, seed):\n    return {"y": x["n"]}\n')
    data = tmp_path / ("a long name, 100% odd? " * 6) / "data"
    with serving(tmp_path, data=data, PYTHONPATH=tmp_path) as service:
        for name in ("app", "worker"):
            service.client.register_simulator({"name": name, "target": f"{name}:simulate"})
            job = service.solve(service.problem(name, integers(1, 3, "n")), 20)
            assert job["result"]["best"]["x"] == {"n": 1}
        assert (data / "simwright.db").exists()
        assert stat.S_IMODE(data.stat().st_mode) == 0o700
        assert stat.S_IMODE((data / "api-key").stat().st_mode) == 0o600
        processes = busy_processes(service)
        service.process.send_signal(signal.SIGINT)
        assert service.process.wait(30) == 0
        until(lambda: not any(map(is_alive, processes)), 5)
        output = service.log.read_text()
        assert f"{service.url}/docs" in output
        assert f"/#key={service.key}" in output
        assert "Traceback" not in output


def test_dead_parts_are_restarted_and_none_outlives_a_killed_serve(tmp_path):
    # A killed service cannot remove its broker's folder.
    with tempfile.TemporaryDirectory() as leftovers, serving(tmp_path, TMPDIR=leftovers) as service:
        for name in ("API", "broker"):
            (old,) = service.part(name)
            service.kill_part(name)
            until(lambda name=name, old=old: service.part(name) not in ([], [old]))
        until(lambda: service.http.get("/health").status_code == 200)
        processes = busy_processes(service)

        second = simwright("serve", "--port", 0, cwd=tmp_path)
        assert second.returncode == 4
        assert "another simwright is using the data folder" in second.stderr

        service.process.kill()
        with serving(tmp_path, "--port", service.http.base_url.port) as successor:
            assert (successor.url, successor.key) == (service.url, service.key)
            until(lambda: not any(map(is_alive, processes)), 20)


def test_a_taken_port_is_a_clear_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        ended = simwright("serve", "--port", port, cwd=tmp_path)
    assert ended.returncode == 4
    assert f"port {port} on 127.0.0.1 is in use" in ended.stderr


def test_a_database_that_cannot_be_opened_is_a_clear_error(tmp_path):
    ended = simwright(
        "serve", "--port", 0, cwd=tmp_path, SIMWRIGHT_DATABASE_URL=f"sqlite:///{tmp_path}/.simwright"
    )
    assert ended.returncode == 4
    assert "the database is unavailable" in ended.stderr
    assert "Traceback" not in ended.stderr
