"""The built-in problem generators, one to a file."""

from functools import partial

import srbench

from . import (
    array,
    blur,
    correlated,
    dct,
    fourier,
    gaussian,
    hastie,
    image,
    lorenz,
    signals,
    sparse,
    spectrum,
    table,
    toeplitz,
    transform,
)

_LABELS = {
    "sigma_min": r"least singular value $\sigma_{\min}$",
    "noise": r"noise $\|e\|$",
    "delta": r"undersampling $\delta = n/m$",
    "rho": r"sparsity $\rho = k/n$",
    "snr": "signal-to-noise ratio",
    "width": "width of the blur",
    "beta_type": "type of signal",
    "held_out": "held out",
    "deviation": "standard deviation of the noise",
    "group_size": "columns a group",
    "dtype": "field",
    "fraction": "fraction sampled",
}
_generator = partial(srbench.Generator, labels=_LABELS)


@srbench.hookimpl
def srbench_problems() -> list[srbench.Generator]:
    risk = _LABELS | {"heldout_error": "relative risk"}
    return [
        _generator("spectrum", spectrum.spectrum, check=signals.check),
        _generator("correlated", correlated.correlated, check=correlated.check),
        _generator("gaussian", gaussian.gaussian, check=gaussian.check),
        _generator("fourier", fourier.fourier, check=fourier.check),
        _generator("dct", dct.dct, check=signals.check),
        _generator("blur", blur.blur, check=signals.check),
        _generator("toeplitz", toeplitz.toeplitz, check=toeplitz.check),
        _generator("table", table.table, check=table.check),
        _generator("hastie", hastie.hastie, check=hastie.check, labels=risk),
        _generator("transform", transform.transform, check=transform.check),
        _generator("sparse", sparse.sparse, check=sparse.check),
        _generator("image", image.image, check=image.check),
        _generator("lorenz", lorenz.lorenz, check=lorenz.check),
        _generator(
            "array", array.array, check=array.check, labels=_LABELS | {"targets": "snapshots"}
        ),
    ]
