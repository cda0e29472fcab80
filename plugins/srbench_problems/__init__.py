"""The built-in problem generators, one to a file."""

import srbench
from srbench import Generator

from . import blur, correlated, dct, fourier, gaussian, spectrum, table, toeplitz


@srbench.hookimpl
def srbench_problems() -> list[Generator]:
    return [
        Generator("spectrum", spectrum.spectrum),
        Generator("correlated", correlated.correlated, check=correlated.check),
        Generator("gaussian", gaussian.gaussian, check=gaussian.sizes),
        Generator("fourier", fourier.fourier, check=fourier.check),
        Generator("dct", dct.dct),
        Generator("blur", blur.blur),
        Generator("toeplitz", toeplitz.toeplitz, check=toeplitz.check),
        Generator("table", table.table, check=table.check),
    ]
