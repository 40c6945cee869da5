"""Capacity expansion of a power system, with cyclic stores and a cap on CO2."""

import numpy as np
from numpy.typing import ArrayLike

from slpcore.arrays import Floats, Ints
from slpcore.errors import require_counts
from slpcore.model.lp import LinearProgram
from slpcore.problems.builder import Builder
from slpcore.problems.common import require_memory, require_size

_HOURS = 3  # in a period
_YEAR = 8760 // _HOURS  # periods
_LOST_LOAD, _FUEL = 3000.0, 35.0  # cost of a MWh not served, and of one made from gas
_CO2 = 0.37  # tonnes for each MWh made from gas
_ALLOWED = 0.03  # the cap, as a share of what gas alone would emit
_BATTERY_HOURS = 6.0
# The yearly cost of a MW, or of a MWh for the tank.
_RENT = {
    "WIND": 170e3,
    "SUN": 65e3,
    "GAS": 50e3,
    "LINE": 20e3,
    "BATTERY": 75e3,
    "ELECTROLYSER": 60e3,
    "TURBINE": 65e3,
    "TANK": 150.0,
}


def expansion(periods: int, *, zones: int = 5, seed: int = 0) -> LinearProgram:
    """Build and run wind, sun, gas, lines, batteries and hydrogen stores under a CO2 cap.

    A period is three hours, so 2,920 make a year; a shorter horizon still passes through all the
    seasons. Capacities are chosen in the first period and bind in every one. Each store ends as
    full as it began. Load may be shed, so every instance has an optimum.
    """
    require_memory(expansion_size(periods, zones=zones, seed=seed), periods=periods, zones=zones)
    # Two streams, so that a longer horizon has the same map.
    land, weather = np.random.default_rng(seed).spawn(2)
    peak = land.uniform(500, 3000, zones)
    shape, wind, sun = _series(periods, zones, land, weather)
    load = peak * shape
    model = Builder(periods, cyclic=True)

    def build(stem: str, count: int = zones, upper: ArrayLike = np.inf) -> Ints:
        rent = _RENT[stem] * land.uniform(0.9, 1.1, count) * periods / _YEAR
        return model.capacities(f"BUILD_{stem}", count, rent, upper)

    def use(stem: str, capacity: Ints, share: ArrayLike = 1, price: float = 0) -> Ints:
        """Columns that may reach `share` of a capacity in each period."""
        columns = model.columns(stem, len(capacity), _HOURS * price)
        limit = model.rows(f"{stem}_LIMIT", len(capacity), upper=0)
        model.add(limit, columns, 1)
        model.add_capacity(limit, capacity, -np.asarray(share))
        return columns

    def store(stem: str, level: Ints, flows: tuple[Ints, Ints], kept: tuple[float, float]) -> None:
        """`flows` are in and out, and `kept` is the efficiency of each."""
        energy = model.rows(f"{stem}_ENERGY", zones, 0, 0)
        model.add(energy, level, 1)
        model.add(energy, level, -1, lag=1)
        model.add(energy, flows[0], -_HOURS * kept[0])
        model.add(energy, flows[1], _HOURS / kept[1])
        model.add(balance, flows[0], -1)
        model.add(balance, flows[1], 1)

    balance = model.rows("BALANCE", zones, load, load)
    model.add(balance, model.columns("SHED", zones, _HOURS * _LOST_LOAD, upper=load), 1)
    for stem, available, price in (("WIND", wind, 1.5), ("SUN", sun, 0.1)):
        room = peak * land.uniform(1.5, 4.5, zones)
        model.add(balance, use(stem, build(stem, upper=room), available, price), 1)
    gas = use("GAS", build("GAS"), price=_FUEL)
    model.add(balance, gas, 1)
    model.budget("CO2", gas, _HOURS * _CO2, _ALLOWED * _HOURS * _CO2 * load.sum())

    battery = build("BATTERY")
    flows = use("CHARGE", battery), use("DISCHARGE", battery, price=0.5)
    store("BATTERY", use("BATTERY", battery, _BATTERY_HOURS), flows, (0.96, 0.96))
    flows = use("ELECTROLYSER", build("ELECTROLYSER")), use("TURBINE", build("TURBINE"), price=2)
    store("TANK", use("TANK", build("TANK")), flows, (0.68, 0.55))

    start, end = _lines(zones, land)
    added, existing = build("LINE", len(start)), land.uniform(50, 300, len(start))
    flow = model.columns("FLOW", len(start), lower=-np.inf)
    for stem, sign in (("FORWARD_LIMIT", 1), ("BACKWARD_LIMIT", -1)):
        limit = model.rows(stem, len(start), upper=existing)
        model.add(limit, flow, sign)
        model.add_capacity(limit, added, -1)
    model.add(balance[start], flow, -1)
    model.add(balance[end], flow, 1)
    return model.build(f"EXPANSION{periods}")


def expansion_size(periods: int, *, zones: int, seed: int) -> int:
    require_counts(1, periods=periods, zones=zones)
    require_counts(0, seed=seed)
    return require_size(44 * int(zones) * int(periods), periods=periods, zones=zones)


def _lines(zones: int, land: np.random.Generator) -> tuple[Ints, Ints]:
    """The two ends of each line: a ring, with a short chord from every other zone."""
    start = np.arange(zones if zones > 2 else zones - 1)
    chords = np.arange(0, zones - 1 if zones > 4 else 0, 2)
    hops = land.integers(2, max(3, min(zones // 2, 5)), size=len(chords))
    return np.concatenate([start, chords]), np.concatenate([start + 1, chords + hops]) % zones


def _series(
    periods: int, zones: int, land: np.random.Generator, weather: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Load, wind and sun by period and zone, as shares of the peak or of the capacity."""

    def noise(hours: float) -> Floats:
        """Of unit variance. It forgets over about `hours`, and neighbours on the ring share it."""
        in_time = 1 / (1 - np.exp(-_HOURS / hours - 2j * np.pi * np.fft.fftfreq(periods)))
        in_space = 1 / (1.4 - np.cos(2 * np.pi * np.fft.fftfreq(zones)))
        gain = np.outer(in_time, in_space)
        gain /= np.sqrt(np.mean(np.abs(gain) ** 2))
        return np.fft.ifft2(gain * np.fft.fft2(weather.standard_normal((periods, zones)))).real

    windy, sunny = land.uniform(-0.5, 0.5, zones), land.uniform(0.75, 1.0, zones)
    period = np.arange(periods)[:, None]
    hour = _HOURS * (period + 0.5)
    winter = np.cos(2 * np.pi * period / periods * max(1, round(periods / _YEAR)))
    noon = -np.cos(2 * np.pi * hour / 24)
    load = (0.72 + 0.14 * noon + 0.1 * winter - 0.07 * (hour // 24 % 7 >= 5)) * np.exp(
        0.04 * noise(12)
    )
    wind = 1 / (1 + np.exp(1.2 - windy - 0.5 * winter - 1.3 * noise(50) - 0.6 * noise(8)))
    clear = 1 / (1 + np.exp(-1 - noise(24)))
    sun = sunny * clear * np.maximum(0, noon - 0.35 * winter) / 1.35
    # Modellers clip slivers of availability, which only harm the scaling.
    return load, np.where(wind < 0.01, 0, wind), np.where(sun < 0.01, 0, sun)
