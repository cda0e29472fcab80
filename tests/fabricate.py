"""Results files with chosen outcomes, written without running anything."""

import itertools
from pathlib import Path

from srbench.execution.running import survey
from srbench.store.catalog import digest
from srbench.store.rows import Finished, Outcome
from srbench.store.writer import Writer
from srbench.suites.planning import plan


def fabricate(suite, out, outcome, cpu="Some CPU", host="one", fold=True, **options):
    """`outcome(algorithm, trial, **parameters)` gives measures, why it failed, or None to skip."""
    work, path = plan(suite, **options), Path(out).resolve()
    stored, news, missing = survey(work, path)
    writer = Writer(path, stored, news)
    writer.begin()
    origin = {
        "host": host,
        "cpu": cpu,
        "cores": 1,
        "platform": "",
        "blas": "BLAS",
        "blas_threads": 1,
    }
    origin |= {"versions": {}, "git_commit": None, "srbench_commit": None}
    for task in itertools.chain(*map(lambda grid, wanted: grid.tasks(wanted), work.grids, missing)):
        given = task.cell.parameters
        shape = (given.get("n") or given["m"], given["m"], given["k"])
        for method in task.methods:
            measures = outcome(method.algorithm, task.trial, **given, **method.settings)
            if measures is None:
                result = Outcome("skipped", "It does not apply.", shape, {})
            elif isinstance(measures, str):
                result = Outcome("error", measures, shape, {"recovered": 0}, fault="algorithm")
            else:
                usual = {"recovered": 1, "error": 1e-15, "seconds": 1e-3, "residual_norm": 0}
                atom = task.trial.to_bytes(4, "little")
                result = Outcome("ok", "", shape, usual | measures, atom, bytes(8))
            finished = Finished(task.cell.key, method.key, task.trial, digest(origin), result)
            writer.add([finished], digest(origin), origin)
    writer.fold() if fold else writer.flush()
    return out
