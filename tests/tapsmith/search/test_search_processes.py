"""Searches in real processes: signals, workers and a Dask cluster."""

import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import tapsmith as ts

psutil = pytest.importorskip("psutil")


def in_threads(*args, **options):
    with ThreadPoolExecutor(1) as executor:
        found = ts.search(*args, executor=executor, **options)
    return [program.to_text() for program in found.front]


def wait_until(condition):
    end = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_search_keeps_its_best_leaves_no_worker_and_resumes(tmp_path, name):
    in_threads("fir 2", trials=1)  # compiles once, for the workers too
    state, out = tmp_path / "run.json", tmp_path / "best.alg"
    # A test run in the background would pass on that it ignores SIGINT.
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from tapsmith._cli.main import main; main()"
    )
    arguments = "search fir 3 --mults 6 --seed 4 --seconds 400 --workers 1 --json"
    command = [
        sys.executable,
        "-c",
        script,
        *arguments.split(),
        "--out",
        out,
        "--checkpoint",
        state,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        try:
            wait_until(lambda: state.exists() and json.loads(state.read_text())["trials"] >= 2)
            workers = psutil.Process(run.pid).children()
            run.send_signal(getattr(signal, name))
            printed, errors = run.communicate(timeout=300)
        finally:
            run.kill()
    wait_until(lambda: all(map(ended, workers)))
    assert workers and not errors and ts.verify(out).proved
    if name == "SIGINT":
        assert run.returncode == 130 and json.loads(printed)["interrupted"]
        assert json.loads(printed)["alg"] == out.read_text()
    trials = json.loads(state.read_text())["trials"] + 1
    unbroken = in_threads("fir 3", mults=6, rng=4, trials=trials)
    assert in_threads(checkpoint=state, trials=trials) == unbroken


def test_a_script_needs_no_main_guard_and_two_workers_give_the_same(tmp_path):
    expected = in_threads("fir 3", rng=1, trials=5)
    script = tmp_path / "script.py"
    script.write_text(
        "import json, tapsmith as ts\n"
        "found = ts.search('fir 3', rng=1, trials=5, workers=2)\n"
        "print(json.dumps([program.to_text() for program in found.front]))\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path)
    assert json.loads(run.stdout) == expected and not run.stderr


def test_a_worker_that_dies_is_reported_and_the_best_is_kept(tmp_path):
    before = set(psutil.Process().children())

    def kill_worker(done, total):
        for worker in set(psutil.Process().children()) - before:
            worker.kill()

    with pytest.raises(ChildProcessError, match="worker ended"):
        ts.search("fir 5", seconds=300, workers=1, out=tmp_path / "a.alg", progress=kill_worker)
    assert ts.verify(tmp_path / "a.alg").proved


def test_the_time_limit_ends_a_busy_worker():
    before = set(psutil.Process().children())
    found = ts.search("fir 6", mults=16, seconds=0.5, trials=10**9, rng=0)
    assert not found.interrupted and set(psutil.Process().children()) <= before


def test_a_dask_cluster_gives_the_local_result(cli):
    distributed = pytest.importorskip("distributed")
    expected = in_threads("fir 3", rng=1, trials=5)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        # Even without a dashboard there is a status server, which must stay on this host.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        address = cluster.scheduler_address
        run = cli("search", "fir", 3, "--seed", 1, "--trials", 5, "--scheduler", address, "--json")
        with distributed.Client(address, set_as_default=False) as client:
            found = ts.search("fir 3", rng=1, trials=5, executor=client.get_executor())
            walked = ts.search("short 4 over GF(2)", rng=1, trials=2, executor=client)
            with pytest.raises(ChildProcessError, match="executor stopped"):
                ts.search("fir 3", seconds=40, executor=client, progress=lambda *_: cluster.close())
    assert [p.to_text() for p in walked.front] == in_threads("short 4 over GF(2)", rng=1, trials=2)
    assert [row["alg"] for row in run.json["front"]] == expected
    assert [program.to_text() for program in found.front] == expected


def test_an_empty_scheduler_address_is_refused(cli):
    assert cli("search", "fir", 2, "--scheduler", " ").refused("--scheduler")
