import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from srbench import kernels

PROBE = """
import numpy as np
from copied import active_set, workspace
print(active_set.ActiveSet(np.full((4, 1), 3.0), np.ones(4))._state.scale[0])
print(sum(workspace.start.stats.cache_hits.values()))
"""


def test_an_edit_to_a_callee_in_another_file_is_never_served_from_the_cache(tmp_path):
    copy = tmp_path / "copied"
    shutil.copytree(
        Path(kernels.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )

    def probe():
        done = subprocess.run(
            [sys.executable, "-c", PROBE], cwd=tmp_path, capture_output=True, check=True
        )
        return [float(word) for word in done.stdout.split()]

    assert probe() == [1 / 6, 0]
    assert probe() == [1 / 6, 1]
    norms = copy / "norms.py"
    norms.write_text(norms.read_text().replace("return value.real *", "return 4 * value.real *"))
    assert probe() == [1 / 12, 0]


@pytest.mark.skipif(
    not os.environ.get("NUMBA_BOUNDSCHECK"), reason="only in the bounds-checked run"
)
def test_the_bounds_checked_run_really_checks():
    from srbench.kernels.arrays import stored
    from srbench.kernels.norms import fill_norms

    with pytest.raises(IndexError):
        fill_norms(*stored(np.ones((2, 2))), np.zeros(3))


def test_column_norms_hold_at_any_scale():
    A = np.array([[3.0, 3e200, 3e-200, 0], [4.0, 4e200, 4e-200, 0]])
    for matrix in (A, np.asfortranarray(A), 1j * A):
        np.testing.assert_allclose(kernels.column_norms(matrix), [5, 5e200, 5e-200, 0])
