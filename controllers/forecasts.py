"""Forecasts of one hourly series that know less than the truth."""

from collections import deque
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from ..core.parameters import Parameters
from ..core.signals import SERIES

Method = Literal["perfect", "persistence", "profile", "noisy"]

_DAY = 24
_PROFILE_MEMORY_DAYS = 14
_FIRST_GUESS = {"sensitive_kw": 0.5, "hot_water_l_h": 0.0, "outdoor_c": 10.0, "ghi_w_m2": 0.0}
"""The forecast for the first hour, before anything has been measured."""


class Forecast(Parameters):
    """How the planner learns of the coming hours. One method's name sets all three."""

    load: Method = "perfect"
    hot_water: Method = "perfect"
    weather: Method = "perfect"
    noise: float = Field(0.3, ge=0)
    """For `noisy`: the relative error of load, draws and irradiance, as a standard deviation."""
    noise_k: float = Field(2.0, ge=0)
    """For `noisy`: the standard deviation of the outdoor temperature's error."""

    @model_validator(mode="before")
    @classmethod
    def _one_method_for_all(cls, data: Any) -> Any:
        return cls.expand(data)

    @staticmethod
    def expand(data: Any) -> Any:
        """A method's name as the table that it stands for."""
        if isinstance(data, str):
            return {"load": data, "hot_water": data, "weather": data}
        return data

    def method(self, series: str) -> Method:
        """How a series is forecast. Prices and the clock are always known."""
        methods = {
            "sensitive_kw": self.load,
            "hot_water_l_h": self.hot_water,
            "outdoor_c": self.weather,
            "ghi_w_m2": self.weather,
        }
        return methods.get(series, "perfect")


class Persistence:
    """The same hour yesterday. During the first day, the latest value."""

    def __init__(self, series: str) -> None:
        self._first_guess = _FIRST_GUESS[series]
        self._past: deque[float] = deque(maxlen=_DAY)

    def predict(self, last: float | None, local_hours: Sequence[float]) -> list[float]:
        if last is not None:
            self._past.append(last)
        latest = self._past[-1] if self._past else self._first_guess
        day = [latest] * (_DAY - len(self._past)) + list(self._past)
        return [day[lead % _DAY] for lead in range(len(local_hours))]


class Profile:
    """The recent mean at each hour of the day, plus the fading part of the latest surprise."""

    def __init__(self, series: str) -> None:
        self._least = -np.inf if SERIES[series].unit == "degC" else 0.0
        self._mean = np.full(_DAY, _FIRST_GUESS[series])
        self._days = np.zeros(_DAY, dtype=int)
        self._hour = 0
        self._surprise = 0.0
        self._covariance = 0.0
        self._variance = 0.0

    def predict(self, last: float | None, local_hours: Sequence[float]) -> list[float]:
        if last is not None:
            self._learn(last)
        hours = np.asarray(local_hours, dtype=int)
        self._hour = hours[0]
        fading = min(max(self._covariance / self._variance, 0.0), 1.0) if self._variance else 0.0
        values = self._mean[hours] + self._surprise * fading ** np.arange(1, len(hours) + 1)
        return list(map(float, np.maximum(values, self._least)))

    def _learn(self, value: float) -> None:
        hour = self._hour
        if self._days[hour]:
            surprise = value - self._mean[hour]
            self._covariance += surprise * self._surprise
            self._variance += self._surprise**2
            self._surprise = surprise
        self._days[hour] += 1
        self._mean[hour] += (value - self._mean[hour]) / min(self._days[hour], _PROFILE_MEMORY_DAYS)
        self._mean[self._days == 0] = value


class Noisy:
    """The truth with an unbiased error, drawn once for each hour as it enters the horizon."""

    def __init__(self, series: str, settings: Forecast, seed: int) -> None:
        self._additive = SERIES[series].unit == "degC"
        self._settings = settings
        self._random = np.random.default_rng([seed, *series.encode()])
        self._errors = np.empty(0)

    def predict(self, truth: Sequence[float]) -> list[float]:
        kept = self._errors[1 : len(truth) + 1]
        self._errors = np.append(kept, self._random.standard_normal(len(truth) - len(kept)))
        if self._additive:
            return list(map(float, truth + self._settings.noise_k * self._errors))
        # Log-normal, so that nothing turns negative.
        variance = np.log1p(self._settings.noise**2)
        return list(map(float, truth * np.exp(np.sqrt(variance) * self._errors - variance / 2)))
