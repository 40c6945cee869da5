"""Estimates with 95% bootstrap intervals. Seeds are resampled; the problems stay as they are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slpcore.arrays import Floats

_RESAMPLES = 2000
_ENDS = (0.025, 0.975)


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
    return _estimate(value, np.exp(_resampled_means(logs).mean(axis=0)), logs)


def mean(sample: ArrayLike) -> Estimate:
    values = np.asarray(sample, dtype=float)
    return _estimate(values.mean(), _resampled_means([values])[0], [values])


def ratio_of_means(top: ArrayLike, bottom: ArrayLike) -> Estimate:
    samples = [np.asarray(sample, dtype=float) for sample in (top, bottom)]
    means = _resampled_means(samples)
    return _estimate(samples[0].mean() / samples[1].mean(), means[0] / means[1], samples)


def first_near_least(levels: Sequence[int], samples: Sequence[ArrayLike], slack: float) -> Estimate:
    """The first level whose mean is within `slack` of the least mean; 0 gives the least itself."""
    arrays = [np.asarray(sample, dtype=float) for sample in samples]

    def pick(means: Floats) -> Floats:
        return np.asarray(levels)[np.argmax(means <= (1 + slack) * means.min(axis=0), axis=0)]

    value = float(pick(np.array([sample.mean() for sample in arrays])))
    return _estimate(value, pick(_resampled_means(arrays)), arrays)


def _resampled_means(samples: Sequence[Floats]) -> Floats:
    random = np.random.default_rng(0)  # so that a report repeats
    return np.array(
        [s[random.integers(len(s), size=(_RESAMPLES, len(s)))].mean(axis=1) for s in samples]
    )


def _estimate(value: float, resampled: Floats, samples: Sequence[Floats]) -> Estimate:
    if max(map(len, samples)) < 2:
        return Estimate(float(value))
    low, high = np.quantile(resampled, _ENDS, method="nearest")
    return Estimate(float(value), float(min(low, value)), float(max(high, value)))
