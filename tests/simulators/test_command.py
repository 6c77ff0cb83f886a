import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from simwright.errors import InvalidInput
from simwright.simulators.base import SimulatorBroken
from simwright.simulators.command.program import fill
from tests.simulators.bench import ended, eventually, run, value


def script(bench, body, *arguments, **fields):
    bench.write("run.sh", f"#!/bin/sh\n{body}\n").chmod(0o755)
    return {"kind": "command", "command": ["./run.sh", *arguments], **fields}


def test_the_request_comes_on_stdin_and_the_last_json_line_counts(bench):
    body = 'echo \'{"early": 1}\'; cat > "$SIMULATORS_FOLDER/seen"; echo \'{"a": 2, "b": NaN}\'; echo done'
    (outcome,) = run(bench.open(**script(bench, body)), [7], parameters={"p": "q"})
    assert outcome.responses == {"a": 2, "b": "NaN"}
    assert (bench.folder / "seen").read_text() == '{"x": {"n": 7}, "seed": 1, "parameters": {"p": "q"}}\n'


def test_a_value_stays_one_argument_and_meets_no_shell(bench):
    spec = script(bench, 'printf %s "$1" > "$SIMULATORS_FOLDER/seen"; echo $#', "--n={n}", "{seed}")
    text = "two words; $(echo no) {seed}"
    assert value(bench.open(**spec), text) == 2
    assert (bench.folder / "seen").read_text() == f"--n={text}"


def test_other_braces_survive_and_an_unknown_name_is_refused():
    values = {"nurses": 3, "order": ["a", "b"]}
    assert fill('{"k":{"n":{nurses}}} ${HOME} {{nurses}} {} {order}', values, "it") == (
        '{"k":{"n":3}} ${HOME} {nurses} {} ["a", "b"]'
    )
    with pytest.raises(SimulatorBroken, match="did you mean 'nurses'"):
        fill("{nurse}", values, "it")


def test_template_and_data_files_are_in_the_folder_and_in_the_version(bench):
    body = 'echo $(( $(cat in/deck) + $(cat "${1#*=}") + $(cat data/c) )) > out.txt'
    fields = {"template": "deck.in", "input_file": "in/deck", "output_file": "out.txt", "files": ["data"]}
    spec = script(bench, body, "--b=b.txt", "out.txt", **fields)
    texts = {"deck.in": "{n}", "b.txt": "10", "data/c": "100", "out.txt": "left by hand"}
    for name, text in texts.items():
        bench.write(name, text)
    assert value(bench.open(**spec), 1) == 111
    for name in texts:
        before = bench.fingerprint(**spec)
        bench.write(name, "0")
        assert (bench.fingerprint(**spec) == before) == (name == "out.txt")
    assert bench.fingerprint(**spec, queue="gpu", timeout_seconds=1) == bench.fingerprint(**spec)


def test_eight_runs_at_once_each_have_their_own_out_txt(bench):
    body = """echo $1 > out.txt; pwd > "$SIMULATORS_FOLDER/at/$1"
        while [ $(ls "$SIMULATORS_FOLDER/at" | wc -l) -lt 8 ]; do sleep 0.05; done"""
    spec = script(bench, body, "{n}", output_file="out.txt")
    (bench.folder / "at").mkdir()
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(value, [bench.open(**spec) for _ in range(8)], range(8))) == list(range(8))
    folders = {Path(file.read_text().strip()) for file in (bench.folder / "at").iterdir()}
    assert len(folders) == 8
    assert not any(folder.exists() for folder in folders)


@pytest.mark.parametrize(
    ("body", "fields", "parts"),
    [
        ("echo 1; yes | head -c 3000000 >&2; echo no licence >&2; exit 3", {}, ["code 3", "no licence"]),
        ("yes | head -c 3000000; echo wait=3", {}, ["no line of stdout", "wait=3"]),
        ("mkfifo out", {"output_file": "out"}, ["wrote no file 'out'"]),
        ("yes 1 | head -c 2000000 > out", {"output_file": "out"}, ["is over"]),
        ("kill -9 $$", {}, ["SIGKILL"]),
    ],
)
def test_a_failure_says_why_in_bounded_space(bench, body, fields, parts):
    (outcome,) = run(bench.open(**script(bench, body, **fields)), [0])
    assert all(part in outcome.error for part in parts)
    assert len(outcome.error) < 5000


def test_the_settings_of_the_service_are_not_inherited(bench, monkeypatch):
    monkeypatch.setenv("SIMWRIGHT_API_KEY", "the-secret")
    assert value(bench.open(**script(bench, "env | grep the-secret | wc -l"))) == 0


PARENT = 'sleep 600 & echo $$ $! $PWD > seen; mv seen "$SIMULATORS_FOLDER/seen"; '


@pytest.mark.parametrize("ending", ["timeout", "cancel", "exit"])
def test_children_end_with_the_run(bench, ending):
    runner = bench.open(**script(bench, PARENT + ("echo 1" if ending == "exit" else "wait")))
    seen = bench.folder / "seen"
    options = {"timeout": {"timeout": 2.0}, "cancel": {"give_up": seen.exists}, "exit": {}}[ending]
    timeouts = [outcome.timed_out for outcome in run(runner, [0], **options)]
    assert timeouts == {"timeout": [True], "cancel": [], "exit": [False]}[ending]
    assert eventually(lambda: all(map(ended, seen.read_text().split()[:2])))


def test_children_and_folder_go_when_the_worker_is_killed(bench):
    spec = script(bench, "sleep 0.3; " + PARENT + "wait")
    source = f"""if True:
        from pathlib import Path
        from tests.simulators.bench import *
        model, folder = spec(**{spec!r}), Path({str(bench.folder)!r})
        run(open_runner(model, fingerprint(model, folder), folder), [0])"""
    seen = bench.folder / "seen"
    with subprocess.Popen([sys.executable, "-c", source], cwd=Path(__file__).parents[2]) as worker:
        eventually(seen.exists)
        worker.kill()
    *pids, folder = seen.read_text().split()
    assert eventually(lambda: all(map(ended, pids)) and not Path(folder).exists())


def test_an_edit_in_mid_job_breaks_it(bench):
    runner = bench.open(**script(bench, "echo 1"))
    assert value(runner) == 1
    script(bench, "echo 22")
    with pytest.raises(SimulatorBroken, match="changed after the job was submitted"):
        value(runner)


@pytest.mark.parametrize(
    ("program", "text", "mode", "message"),
    [
        ("run.sh", "#!/bin/sh\n", 0o644, "chmod"),
        ("run.sh", "echo 1\n", 0o755, "#!/bin/sh"),
        ("run.sh", "#!/bin/sh\r\n", 0o755, "Windows line ends"),
        ("rum.sh", "#!/bin/sh\n", 0o755, "did you mean 'run.sh'"),
        ("../outside", "#!/bin/sh\n", 0o755, "has no file"),
        ("link", "#!/bin/sh\n", 0o755, "leads out"),
    ],
)
def test_a_program_that_cannot_start_is_refused(bench, program, text, mode, message):
    for name in ("run.sh", "../outside"):
        bench.write(name, text).chmod(mode)
    (bench.folder / "link").symlink_to(bench.folder.parent / "outside")
    with pytest.raises(InvalidInput, match=message):
        bench.fingerprint(kind="command", command=[program])
