"""Executors and kills. Each test ends only processes that it started."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

import subtick as st
from backtest.markets import DATES, market, prices_in, run, versions_in, write_day
from subtick.backtesting import folder
from subtick.backtesting.processes import process_pool
from subtick.cli import main
from subtick.methods import METHODS

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return found


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """A folder of 20 days, with the table and the prices of a run in this process."""
    top = tmp_path_factory.mktemp("month")
    for seed, date in enumerate(DATES[:20]):
        write_day(top / "data" / f"AAA_{date}.parquet", market(seed, date))
    table = run(top / "data", top / "results", method="window")
    return top / "data", table, prices_in(top / "results")


@pytest.fixture
def start(month, out):
    """Starts `subtick backtest` on the month, and gives it and its children once it has begun."""
    started = []

    def start():
        words = ["backtest", month[0], "-o", out, "--method", "window", "--workers", "2"]
        command = [sys.executable, "-m", "subtick", *words]
        parent = psutil.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
        started.append(parent)
        wait_for(lambda: versions_in(out))
        started.extend(children := parent.children())
        return parent, children

    yield start
    for process in started:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def test_a_script_without_a_main_guard_runs_once_with_the_same_results(month, out, tmp_path):
    data, table, prices = month
    script = tmp_path / "script.py"
    script.write_text(
        "import subtick as st, sys\n"
        "print('started')\n"
        "print(st.backtest(*sys.argv[1:], method='window', workers=2).write_json())\n"
    )
    done = subprocess.run([sys.executable, script, data, out], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["started", table.write_json()], done.stderr
    assert "20/20" in done.stderr
    assert prices_in(out) == prices


@pytest.mark.filterwarnings("ignore::subtick.FitWarning")
def test_every_method_gives_the_same_in_threads_and_in_single_threaded_processes(days, tmp_path):
    with ThreadPoolExecutor(2) as threads, process_pool(2) as processes:
        for method in METHODS:
            one, other = tmp_path / method / "threads", tmp_path / method / "processes"
            table = run(days[:2], one, threads, method=method, horizon=1.0)
            assert run(days[:2], other, processes, method=method, horizon=1.0).equals(table)
            assert len(prices_in(one)) == 1
            assert prices_in(other) == prices_in(one)


def test_workers_have_one_thread_each_and_the_parent_keeps_its_own(monkeypatch):
    monkeypatch.setenv("POLARS_MAX_THREADS", "7")
    before = dict(os.environ)
    with process_pool(1) as pool:
        names = ["POLARS_MAX_THREADS", "RAYON_NUM_THREADS", "OPENBLAS_NUM_THREADS"]
        assert list(pool.map(os.getenv, names)) == ["1"] * 3
    assert dict(os.environ) == before


@posix_only
@pytest.mark.parametrize("kill", ["the parent", "all", "ctrl-c"])
def test_a_killed_run_leaves_whole_files_and_no_worker_and_resumes(month, out, start, kill):
    data, table, prices = month
    parent, children = start()
    if kill == "the parent":
        parent.kill()
    else:
        os.killpg(parent.pid, signal.SIGKILL if kill == "all" else signal.SIGINT)
    assert len(children) >= 2
    wait_for(lambda: all(map(has_ended, children)))
    assert "Traceback" not in parent.communicate()[1]
    assert parent.returncode == (130 if kill == "ctrl-c" else -signal.SIGKILL)

    finished = versions_in(out)
    assert 0 < len(finished) < len(prices)
    assert prices_in(out).items() < prices.items()
    assert not (out / "scores.csv").exists()
    assert run(data, out, method="window").equals(table)
    assert prices_in(out) == prices
    assert finished.items() < versions_in(out).items()
    assert len([path for path in out.rglob("*") if path.is_file()]) == len(prices) + 2


ENDLESS_RUN = """
import sys, polars, subtick as st
from concurrent.futures import Future

class HangsItsReader(str):
    def __reduce__(self):
        return exec, ("import time; print(flush=True); time.sleep(600)",)

class NeverFinishes:
    def submit(self, *_):
        print(flush=True)
        return Future()

try:
    st.backtest(*sys.argv[1:], method="window", progress=False, {})
except KeyboardInterrupt:
    sys.exit(130)
"""


@posix_only
@pytest.mark.parametrize(
    "where", ["workers=2, ties=HangsItsReader('mid')", "executor=NeverFinishes()"]
)
def test_ctrl_c_does_not_wait_for_a_task_when_polars_is_loaded(month, out, where):
    command = [sys.executable, "-c", ENDLESS_RUN.format(where), month[0], out]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as parent:
        try:
            assert parent.stdout.readline()
            time.sleep(0.3)
            parent.send_signal(signal.SIGINT)
            assert parent.wait(30) == 130
        finally:
            parent.kill()


@posix_only
def test_a_run_outlives_a_local_worker(month, out, start):
    parent, children = start()
    next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
    assert parent.wait(120) == 0, parent.stderr.read()
    assert prices_in(out) == month[2]


class KillsItsReader(str):
    """An option that ends the worker process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_day_that_kills_each_worker_fails_and_the_run_ends(days, out):
    with pytest.warns(st.DataWarning, match="its worker process died"):
        table = run(days[:2], out, workers=2, method="window", ties=KillsItsReader("mid"))
    assert table["status"].to_list() == ["failed", "failed"]


@posix_only
def test_two_runs_cannot_share_a_folder(days, out):
    with folder.opened(out, [], {}), pytest.raises(OSError, match="another backtest"):
        run(days, out)


def test_dask_gives_the_local_results_also_when_a_worker_is_killed(month, tmp_path):
    distributed = pytest.importorskip("distributed")
    data, table, prices = month
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard": False},
            local_directory=tmp_path / "dask",
            **on_loopback,
        ) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        words = ["backtest", str(data), "-o", str(tmp_path / "whole"), "--method", "window"]
        assert main([*words, "--scheduler", cluster.scheduler_address]) == 0
        assert prices_in(tmp_path / "whole") == prices
        assert (tmp_path / "whole" / "scores.csv").read_text() == table.write_csv()

        out = tmp_path / "killed"
        address, pid = client.run(os.getpid).popitem()
        assert pid in [child.pid for child in psutil.Process().children()]
        running = background.submit(run, data, out, client, method="window")
        wait_for(lambda: len(versions_in(out)) >= 3 and client.processing()[address])
        psutil.Process(pid).kill()
        assert len(versions_in(out)) < len(prices)
        assert running.result(120).equals(table)
        assert prices_in(out) == prices
