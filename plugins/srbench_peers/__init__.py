"""Adapters to other libraries. Each is listed as unavailable where its package is missing."""

import srbench
from srbench import Algorithm

from . import abess_splicing, scikit_learn, spams_omp, spgl1_denoising


@srbench.hookimpl
def srbench_algorithms() -> list[Algorithm]:
    sklearn = {"sklearn.linear_model": "scikit-learn"}
    return [
        Algorithm(
            "sklearn-omp", scikit_learn.sklearn_omp, label="OMP, scikit-learn", requires=sklearn
        ),
        Algorithm(
            "sklearn-lasso",
            scikit_learn.sklearn_lasso,
            label="Lasso, scikit-learn",
            requires=sklearn,
        ),
        Algorithm("spams-omp", spams_omp.spams_omp, label="SPAMS", requires={"spams": "spams-bin"}),
        Algorithm(
            "abess",
            abess_splicing.abess_splicing,
            label="abess",
            requires={"abess.linear": "abess"},
            uses={"groups"},
        ),
        Algorithm(
            "spams-somp",
            spams_omp.spams_somp,
            label="SPAMS somp",
            requires={"spams": "spams-bin"},
            uses={"joint"},
        ),
        Algorithm(
            "sklearn-multitask-lasso",
            scikit_learn.sklearn_multitask_lasso,
            label="Multi-task lasso, scikit-learn",
            requires=sklearn,
            uses={"joint"},
        ),
        Algorithm(
            "spgl1",
            spgl1_denoising.spgl1_denoising,
            label="SPGL1",
            operator=True,
            complex=True,
            requires={"spgl1": "spgl1"},
        ),
    ]
