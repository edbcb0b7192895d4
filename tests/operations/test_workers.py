import os
import signal
import socket
import subprocess
import sys
from itertools import count, islice

import pytest
from builders import SIX, demand, line, scenario, train

import railsim
from railsim.model import Dwell, InputError
from railsim.search import workers
from railsim.search.workers import Workers

TRACK = line(0, 4500, 9000)
SERVICE = scenario(
    TRACK,
    *(train(f"T{n}", "ABC", SIX + 280 * n) for n in range(3)),
    dwell=Dwell(30, 0.2, 0.1),
    demand=demand(TRACK, SIX - 300, SIX + 600, {"AB": 80, "BC": 150}),
)


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr("railsim.analysis.stress.study.CALLS_PER_TASK", 20)


def study(**options):
    return railsim.stress(SERVICE, runs=30, headways=[260, 320], **options).summary()


def test_results_come_in_order_and_tasks_are_drawn_as_needed():
    tasks = count()
    with Workers(2) as pool:
        assert list(islice(pool.map(str, tasks), 20)) == [str(n) for n in range(20)]
    assert next(tasks) <= 20 + 2 * workers.TASKS_PER_WORKER


def test_workers_leave_ctrl_c_to_the_parent():
    with Workers(2) as pool:
        assert set(pool.map(signal.getsignal, [signal.SIGINT] * 4)) == {signal.SIG_IGN}


def test_a_worker_that_dies_gives_a_message():
    with pytest.raises(InputError, match="worker process was killed"), Workers(2) as pool:
        list(pool.map(os._exit, [1]))


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_only_usable_cores_count():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert Workers().count == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_a_script_needs_no_main_guard_where_workers_are_spawned(tmp_path):
    script = tmp_path / "plain.py"
    script.write_text(
        "from railsim.search import workers\n"
        "workers.START_METHOD = 'spawn'\n"
        "print('once')\n"
        "with workers.Workers(2) as pool:\n"
        "    print(sum(pool.map(abs, [-1, -2, -3])))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("once\n6\n", "")


def test_a_study_gives_the_same_numbers_on_any_number_of_cores(small_tasks):
    assert study(workers=3) == study(workers=1)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_numbers(small_tasks):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        victim, killed_at = cluster.workers[0].pid, []

        def kill_one(done, total, note):
            if done >= 8 and not killed_at:
                os.kill(victim, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
                killed_at.append(done)

        on_cluster = study(scheduler=cluster.scheduler_address, progress=kill_one)
    assert killed_at[0] < 15
    assert on_cluster == study(workers=1)


@pytest.mark.parametrize("lost", ["scheduler", "last worker"])
def test_the_loss_of_a_cluster_is_said_and_the_finished_runs_are_kept(
    small_tasks, monkeypatch, lost
):
    distributed = pytest.importorskip("distributed")
    timeouts = pytest.importorskip("dask").config.get("distributed.comm.timeouts")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        victim = [cluster.scheduler if lost == "scheduler" else cluster.workers[0]]

        def close_it(done, total, note):
            if done >= 4 and victim:
                monkeypatch.setattr("railsim.search.cluster.TIMEOUT", 0.5)
                monkeypatch.setattr(
                    "railsim.search.cluster.SILENCE", 1 if lost == "scheduler" else 30
                )
                monkeypatch.setitem(timeouts, "connect", "1s")  # or the cluster takes 30 s to close
                cluster.sync(victim.pop().close)

        cut = railsim.stress(
            SERVICE, runs=999, scheduler=cluster.scheduler_address, progress=close_it
        )
    assert ("was lost." if lost == "scheduler" else "lost its last worker.") in cut.verdict
    assert cut.interrupted
    whole = railsim.stress(SERVICE, runs=cut.runs, workers=1)
    assert cut.summary()["cases"] == whole.summary()["cases"]


def test_a_scheduler_that_does_not_answer_gives_a_message(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("railsim.search.cluster.TIMEOUT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held and not listening, so that nothing can answer
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            study(scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_a_scheduler_without_dask_gives_a_message(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"railsim\[dask\]"):
        study(scheduler="unused")
