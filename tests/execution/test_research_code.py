"""Plugins as people write them, on machines as they are."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import srbench
from processes import is_gone, started, stored, wait_until


def test_a_plugin_may_use_process_pools_and_numbas_cache(suite, plugin):
    source = """
    import multiprocessing, numba
    from concurrent.futures import ProcessPoolExecutor

    @numba.njit(cache=True)
    def double(value):
        return np.array([2 * value]).sum()

    def square(value):
        return value * value

    def mine(A, y, k, *, how: str | None = None):
        with ProcessPoolExecutor(1, multiprocessing.get_context(how)) as pool:
            return srbench.Result(0 * A[0], value=double(pool.submit(square, 3).result()))
    """
    files = [plugin(source, algorithms=["mine"])]
    table = srbench.run(suite(["mine", "mine[how=spawn]"], 1), "out.h5", jobs=1, plugins=files)
    assert table.message.tolist() == ["", ""]
    assert table.value.tolist() == [18, 18]
    assert (
        subprocess.check_output([sys.executable, "-c", "import mine; print(mine.double(4))"])
        == b"8\n"
    )


def test_subprocesses_end_with_a_time_out_and_with_the_run(suite, plugin):
    source = """
    import subprocess

    def mine(A, y, k, *, hang: bool = False):
        for apart in (False, True):
            with open("children", "a") as file:
                print(subprocess.Popen(["sleep", "60"], start_new_session=apart).pid, file=file)
        time.sleep(60 * hang)
        return 0 * A[0]
    """
    file, files = suite(["mine", "mine[hang=true]"], 1), [plugin(source, algorithms=["mine"])]
    table = srbench.run(file, "out.h5", jobs=1, timeout=0.5, plugins=files)
    assert table.status.tolist() == ["ok", "timeout"]
    children = list(map(int, Path("children").read_text().split()))
    assert len(children) == 6
    wait_until(
        lambda: all(not psutil.pid_exists(p) or is_gone(psutil.Process(p)) for p in children), 10
    )


def test_a_leak_fails_no_other_algorithm(suite, plugin):
    source = """
    import psutil, resource
    hoard = []

    def leaky(A, y, k):
        if not hoard:
            limit = psutil.Process().memory_info().vms + 700 * 2**20
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        hoard.append(np.empty(100 * 2**20, np.uint8))
        return 0 * A[0]

    def modest(A, y, k):
        return np.zeros(40 * 2**20)[: A.shape[1]].copy()
    """
    files = [plugin(source, algorithms=["leaky", "modest"])]
    table = srbench.run(suite(["leaky", "modest"], 6), "out.h5", jobs=1, plugins=files)
    assert set(table.status) == {"ok"}


def test_an_edit_during_a_run_is_not_mixed_into_it(suite, plugin):
    Path("helper.py").write_text("VERSION = 1\n")
    Path("data.txt").write_text("7")
    source = """
    from pathlib import Path
    HELPER = Path("helper.py").resolve()

    def mine(A, y, k):
        HELPER.write_text("VERSION = 22\\n")
        import helper
        data = int(Path(__file__).with_name("data.txt").read_text())
        return srbench.Result(0 * A[0], version=helper.VERSION, data=data)
    """
    files = [plugin(source, algorithms=["mine"])]
    for version in (1, 22):
        table = srbench.run(suite(["mine"], 3), "out.h5", jobs=1, plugins=files)
        assert table[["version", "data"]].to_numpy().tolist() == [[version, 7]] * 3


def test_a_new_or_mended_metric_solves_nothing_again(suite, plugin, cli):
    source = """
    def mine(A, y, k):
        print(file=open("calls", "a"))
        return srbench.Result(np.linalg.lstsq(A, y)[0], iterations=4)
    """
    algorithm = plugin(source, algorithms=["mine"])

    def run(metrics, body, status=0):
        file = plugin(f"def l1(problem, solution):\n    {body}\n", "metric.py", metrics=["l1"])
        mine = suite(["mine"], 2, extra=f"metrics = {metrics}")
        options = ["--plugin", algorithm, "--plugin", file, "--jobs", 1, "--no-report"]
        output = cli("run", "--suite", mine, *options, status=status).stdout
        return srbench.load("results/mine.h5", solutions=True), output

    first, _ = run([], "pass")
    calls, kept = Path("calls").read_text(), ["seconds", "error", "cut", "iterations", "recovered"]
    for body in ("1 / 0", "os.abort()"):
        table, output = run(["l1"], body, status=1)
        assert table[kept].equals(first[kept])
        assert (table.status.tolist(), table.fault.tolist()) == (["ok"] * 2, ["metric"] * 2)
        assert "metric failed: on answers of mine" in output
    table, _ = run(["l1"], "return abs(solution.x).sum() + solution.info['iterations']")
    assert table.l1.tolist() == pytest.approx(
        [abs(x).sum() + 4 for x in first.support_coefficients]
    )
    assert table[[*kept, "message"]].equals(first[[*kept, "message"]])
    assert Path("calls").read_text() == calls


def test_a_generators_failure_is_outside_every_algorithms_rate(suite, plugin, cli):
    source = """
    def moody(rng, *, works: bool):
        return srbench.Problem(np.eye(2), [1 / works, 0], 1, [1, 0])
    """
    file = suite(["omp"], 2, "works = [true, false]", "moody")
    output = cli(
        "run", "--suite", file, "--plugin", plugin(source, problems=["moody"]), status=1
    ).stdout
    assert "100% [" in output
    assert "generator failed: 2 trial(s)" in output


@pytest.mark.parametrize("how", ["Ctrl-Z", "all stopped"])
def test_a_suspended_run_wakes_to_no_time_out(how, suite, plugin):
    source = "def mine(A, y, k):\n    time.sleep(0.2)\n    return 0 * A[0]\n"
    options = ["--plugin", plugin(source, algorithms=["mine"]), "--timeout", 1.5, "--jobs", 1]
    with started("run", "--suite", suite(["mine"], 20), *options, "--no-report") as process:
        wait_until(lambda: stored("results/mine.h5"))
        family = process.children(recursive=True)
        if how == "Ctrl-Z":
            os.killpg(process.pid, signal.SIGTSTP)
        for member in [process, *family] * (how != "Ctrl-Z"):
            member.suspend()
        wait_until(lambda: any(m.status() == psutil.STATUS_STOPPED for m in family))
        subprocess.run(["sleep", "2.5"], check=True)
        for member in [process, *family * (how != "Ctrl-Z")]:
            member.resume()
        output = process.communicate(timeout=60)[0]
    assert process.returncode == 0, output
    assert srbench.load("results/mine.h5").status.tolist() == ["ok"] * 20
