"""The slow noise in a trial's word, drawn so that large excursions are common.

It has the covariance C. Its mean is moved to a·C·1/√(1ᵀC1), which puts its sum over the word a
deviations out. With u that sum in deviations, a trial is weighed against the even mixture of all a:

    weight = 1 / mean_a e^(a·u − a²/2)
"""

import numpy as np
from scipy.special import logsumexp

from pysim.channel.channel import Channel
from pysim.receivers.trials import Trials

_SHIFTS = np.arange(-6, 6.1, 1.5)


def with_wander(trials: Trials, channel: Channel, n: int, rng: np.random.Generator) -> Trials:
    if not channel.slow_noise:
        return trials
    covariance, count = channel.slow_covariance(n), len(trials.messages)
    deviation = np.sqrt(covariance.sum())
    wander = rng.multivariate_normal(np.zeros(n), covariance, count, method="eigh")
    wander += rng.choice(_SHIFTS, (count, 1)) * covariance.sum(axis=1) / deviation
    sums = wander.sum(axis=1, keepdims=True) / deviation
    log_ratios = logsumexp(_SHIFTS * sums - _SHIFTS**2 / 2, axis=1) - np.log(len(_SHIFTS))
    return trials._replace(log_weights=trials.log_weights - log_ratios, wander=wander)
