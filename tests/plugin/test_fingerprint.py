import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import srbench
import srbench_algorithms
from srbench.plugin.fingerprint import fingerprint
from srbench.plugin.registry import Registry

PROBE = """
import json
from srbench.plugin.fingerprint import fingerprint
from srbench.plugin.registry import Registry
registry = Registry(["mine.py"])
kinds = dict.fromkeys(["br", "fr", "sp", "srr", "exact", "mine"], "algorithm")
kinds["spectrum"] = "problem"
print(json.dumps({name: fingerprint(registry, kind, name) for name, kind in kinds.items()}))
"""


def test_an_edit_changes_the_fingerprints_of_what_rests_on_it_and_no_others(here, plugin):
    for package in (srbench, srbench_algorithms):
        shutil.copytree(
            Path(package.__file__).parent,
            here / package.__name__,
            ignore=shutil.ignore_patterns("__pycache__"),
        )
    Path("beside.py").write_text("")
    plugin(
        "def mine(A, y, k):\n    import beside\n    return srbench.solve(A, y, k, 'fr')\n",
        algorithms=["mine"],
    )

    def probe():
        return json.loads(subprocess.check_output([sys.executable, "-c", PROBE]))

    before = probe()
    assert before["br"] == fingerprint(Registry(), "algorithm", "br")  # wherever it is installed
    for file, expected in {
        "srbench_algorithms/fr.py": {"fr", "mine"},
        "srbench_algorithms/descent.py": {"sp", "srr", "exact"},
        "srbench/kernels/givens.py": set(before) - {"spectrum"},
        "beside.py": {"mine"},
        "srbench/report/page.py": set(),
    }.items():
        with open(file, "a") as source:
            source.write("EDITED = True\n")
        after = probe()
        assert {name for name in before if after[name] != before[name]} == expected
        before = after


CELL = """
WEIGHTS = np.array([1.0, 2.0])
class Model:
    def scale(self):
        return 5
def helper(A):
    return A[0] * WEIGHTS * Model().scale()
def outer(shift):
    def inner(A, y, k, *, gain=1, power=1):
        return helper(A) * gain + shift
    return inner
mine = partial(outer(7), power=3)
"""


@pytest.mark.parametrize("old", ["2.0", "return 5", "A[0]", "gain=1", "outer(7", "power=3"])
def test_a_notebook_function_is_known_by_all_that_it_refers_to(old):
    def of(cell):
        exec(cell, namespace := {"np": np, "partial": partial, "__name__": "notebook"})
        return fingerprint(
            Registry([srbench.Algorithm("mine", namespace["mine"])]), "algorithm", "mine"
        )

    assert of(CELL) == of("\n\n" + CELL)
    assert of(CELL) != of(CELL.replace(old, old.replace("[0]", "[1]") if "[" in old else old + "1"))
