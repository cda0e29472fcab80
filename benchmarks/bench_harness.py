"""What the framework itself costs: starting, compiling, running trials and storing them."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import srbench

from .harness import write_suite
from .inputs import sizes, version_of


class Once:
    """For what takes seconds, or cannot be done twice in one process."""

    version = version_of(__file__, str(Path(__file__).with_name("harness.py")))
    timeout = 600
    number = 1
    repeat = 1
    rounds = 1
    warmup_time = 0


class Start(Once):
    repeat = 3

    def timeraw_import(self) -> str:
        return "import srbench"

    def timeraw_command_line(self) -> str:
        return "import srbench.cli"

    def timeraw_first_solve(self) -> str:
        """With the kernels in the disk cache, which importing these benchmarks has filled."""
        return "import srbench; srbench.solve([[1.0, 0.0], [1.0, 1.0]], [1.0, 2.0], 1)"

    def timeraw_solve_command(self) -> str:
        return """
        import contextlib, os, random, tempfile
        from srbench.cli import main
        with tempfile.TemporaryDirectory() as folder:
            random.seed(0)
            rows = [[random.random() for _ in range(9)] for _ in range(50)]
            with open(table := os.path.join(folder, "table.csv"), "w") as file:
                [print(*row, sep=",", file=file) for row in ["abcdefghy", *rows]]
            with open(os.devnull, "w") as sink, contextlib.redirect_stdout(sink):
                main(["solve", table], standalone_mode=False)
        """


class Compile(Once):
    unit = "seconds"

    def track_compile_time(self) -> float:
        """Of br and fr, for real input, with an empty cache."""
        code = (
            "import srbench, numpy\n"
            "A = numpy.random.default_rng(0).standard_normal((8, 8))\n"
            "for name in ('br', 'fr'): srbench.solve(A, A.sum(axis=1), 2, name)"
        )
        with tempfile.TemporaryDirectory() as cache:
            started = time.perf_counter()
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", code], env=environment, check=True)
            return time.perf_counter() - started


class Harness(Once):
    params = (sizes(1000, 20_000),)
    param_names = ("trials",)

    def setup(self, trials: int) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.suite, self.plugin = write_suite(self.folder, "fixed", "planted", trials)

    def teardown(self, trials: int) -> None:
        self.scratch.cleanup()

    def time_run(self, trials: int) -> None:
        """Trials that do nothing, so all of it is overhead."""
        srbench.run(
            self.suite, self.folder / "out.h5", jobs=1, plugins=[self.plugin], progress=False
        )


class Store(Once):
    repeat = 3
    trials = 10_000

    def setup_cache(self) -> str:
        """asv runs this once, in a folder that it keeps for the benchmarks below."""
        suite, plugin = write_suite(Path.cwd(), "fixed", "planted", self.trials)
        srbench.run(suite, "store.h5", jobs=1, plugins=[plugin], progress=False)
        return str(Path("store.h5").resolve())

    def setup(self, file: str) -> None:
        srbench.load(file)

    def time_load(self, file: str) -> None:
        srbench.load(file)

    def track_bytes_per_trial(self, file: str) -> float:
        return Path(file).stat().st_size / self.trials

    track_bytes_per_trial.unit = "bytes"  # type: ignore[attr-defined]
