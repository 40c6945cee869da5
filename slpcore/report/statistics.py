"""Estimates with 95% intervals. Seeds or instances are the sample; problems are taken as given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from slpcore.arrays import Floats

_UPPER_END = 0.975
SLIGHT = 0.05  # a smaller difference counts as none
_MEDIANS_ERROR = math.sqrt(math.pi / 2)  # over that of a mean
_NO_SPREAD = 1e-24  # a variance that is only rounding


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are NaN if the sample had only one member."""

    value: float
    low: float = math.nan
    high: float = math.nan

    @property
    def direction(self) -> int:
        """Of a ratio: -1 if it is clearly below 1, 1 if clearly above, and otherwise 0."""
        if self.low <= 1 <= self.high or abs(self.value - 1) < SLIGHT:
            return 0
        return 1 if self.value > 1 else -1

    def text(self, spec: str | None = None) -> str:
        """With the interval, unless its ends read the same."""
        if spec is None:  # three figures, or two below 1
            size = math.floor(math.log10(self.value * 1.005)) if 0 < self.value < math.inf else 0
            spec = f",.{max(0, 2 - size) if size >= 0 else 1 - size}f"
        value, low, high = (f"{number:{spec}}" for number in (self.value, self.low, self.high))
        return value if low == high else f"{value} [{low}, {high}]"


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


def ratio_of_medians(top: ArrayLike, bottom: ArrayLike) -> Estimate:
    """For times, which a single disturbed run must not decide."""
    samples = [np.asarray(sample, dtype=float) for sample in (top, bottom)]
    value = float(np.median(samples[0]) / np.median(samples[1]))
    return _within_factor(value, [_MEDIANS_ERROR * np.log(sample) for sample in samples])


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
    factor = math.exp(stdtrit(freedom, _UPPER_END) * math.sqrt(variances.sum()))
    return Estimate(value, value / factor, value * factor)
