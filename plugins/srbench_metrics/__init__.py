"""The built-in metrics that cost too much to compute for every trial."""

import srbench
from srbench import Metric

from . import certificates, gap


@srbench.hookimpl
def srbench_metrics() -> list[Metric]:
    return [
        Metric("certified", certificates.certified),
        Metric("theorem", certificates.theorem),
        Metric("premise", certificates.premise),
        Metric("gap", gap.gap),
    ]
