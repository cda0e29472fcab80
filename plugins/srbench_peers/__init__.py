"""Adapters to other libraries. Each is listed as unavailable where its package is missing."""

import srbench
from srbench import Algorithm

from . import abess_splicing, scikit_learn, spams_omp


@srbench.hookimpl
def srbench_algorithms() -> list[Algorithm]:
    sklearn = {"sklearn.linear_model": "scikit-learn"}
    return [
        Algorithm("sklearn-omp", scikit_learn.sklearn_omp, requires=sklearn),
        Algorithm("sklearn-lasso", scikit_learn.sklearn_lasso, requires=sklearn),
        Algorithm("spams-omp", spams_omp.spams_omp, requires={"spams": "spams-bin"}),
        Algorithm("abess", abess_splicing.abess_splicing, requires={"abess.linear": "abess"}),
    ]
