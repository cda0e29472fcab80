"""The built-in algorithms, one to a file."""

import srbench
from srbench import Algorithm

from . import (
    bp,
    br,
    cosamp,
    exact,
    foba,
    fr,
    htp,
    lace,
    naive_br,
    niht,
    normal_br,
    omp,
    ompr,
    sp,
    srr,
)


@srbench.hookimpl
def srbench_algorithms() -> list[Algorithm]:
    return [
        Algorithm("br", br.br, path=br.br_path, full_rank=True, complex=True),
        Algorithm("lace", lace.lace, path=lace.lace_path, full_rank=True, complex=True),
        Algorithm(
            "naive-br",
            naive_br.naive_br,
            path=naive_br.naive_br_path,
            full_rank=True,
            complex=True,
            max_columns=1024,
        ),
        Algorithm(
            "normal-br",
            normal_br.normal_br,
            path=normal_br.normal_br_path,
            full_rank=True,
            complex=True,
        ),
        Algorithm("fr", fr.fr, path=fr.fr_path, complex=True),
        Algorithm("omp", omp.omp, path=omp.omp_path, complex=True),
        Algorithm("sp", sp.sp, complex=True),
        Algorithm("ompr", ompr.ompr, complex=True),
        Algorithm("srr", srr.srr, complex=True),
        Algorithm("exact", exact.exact, path=exact.exact_path, complex=True),
        Algorithm("cosamp", cosamp.cosamp, complex=True),
        Algorithm("niht", niht.niht, complex=True),
        Algorithm("htp", htp.htp, complex=True),
        Algorithm("foba", foba.foba, complex=True),
        Algorithm("bp", bp.bp, requires={"scipy.optimize": "scipy"}),
    ]
