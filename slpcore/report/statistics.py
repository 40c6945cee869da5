"""Estimates with 95% intervals. The seeds are the sample; the problems are taken as given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from slpcore.arrays import Floats

_RESAMPLES = 2000
_ENDS = (0.025, 0.975)
_NO_SPREAD = 1e-24  # a variance that is only rounding


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are NaN if there was only one seed."""

    value: float
    low: float = math.nan
    high: float = math.nan

    def text(self, spec: str = ".2f") -> str:
        if math.isnan(self.low):
            return f"{self.value:{spec}}"
        return f"{self.value:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"


def geometric_mean(groups: Sequence[ArrayLike]) -> Estimate:
    """Over groups of positive numbers, with equal weight on each group."""
    logs = [np.log(np.asarray(group, dtype=float)) for group in groups]
    value = math.exp(np.mean([group.mean() for group in logs]))
    return _within_factor(value, [group / len(logs) for group in logs])


def mean(sample: ArrayLike) -> Estimate:
    """Of positive numbers."""
    return ratio_of_means(sample, [1.0])


def ratio_of_means(top: ArrayLike, bottom: ArrayLike) -> Estimate:
    samples = [np.asarray(sample, dtype=float) for sample in (top, bottom)]
    # To first order, the error of a mean's logarithm is the mean's relative error.
    relative = [sample / sample.mean() for sample in samples]
    return _within_factor(float(samples[0].mean() / samples[1].mean()), relative)


def first_near_least(levels: Sequence[int], samples: Sequence[ArrayLike], slack: float) -> Estimate:
    """The first level whose mean is within `slack` of the least mean, with a bootstrap interval."""
    arrays = [np.asarray(sample, dtype=float) for sample in samples]

    def pick(means: Floats) -> Floats:
        return np.asarray(levels)[np.argmax(means <= (1 + slack) * means.min(axis=0), axis=0)]

    value = float(pick(np.array([sample.mean() for sample in arrays])))
    if max(map(len, arrays)) < 2:
        return Estimate(value)
    random = np.random.default_rng(0)  # so that a report repeats
    means = np.array([random.choice(s, (_RESAMPLES, len(s))).mean(axis=1) for s in arrays])
    low, high = np.quantile(pick(means), _ENDS, method="nearest")
    return Estimate(value, float(min(low, value)), float(max(high, value)))


def _within_factor(value: float, terms: Sequence[Floats]) -> Estimate:
    """Welch's interval, for a value whose logarithm errs by the sum of the terms' means."""
    terms = [term for term in terms if len(term) > 1]
    if not terms:
        return Estimate(value)
    sizes = np.array([len(term) for term in terms])
    variances = np.array([term.var(ddof=1) for term in terms]) / sizes
    if variances.sum() < _NO_SPREAD:
        return Estimate(value, value, value)
    freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    factor = math.exp(stdtrit(freedom, _ENDS[1]) * math.sqrt(variances.sum()))
    return Estimate(value, value / factor, value * factor)
