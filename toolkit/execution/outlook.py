"""Tells the user, as a job runs, how long it will take."""

import logging

from rewardspikes.execution.forecast import Estimate, Forecast
from rewardspikes.execution.plans import Plan, in_words

_WORTH_AN_ESTIMATE, _TO_SETTLE, _REFRESH = 20.0, 3.0, 0.5  # seconds


class Outlook:
    def __init__(self, plan: Plan, forecast: Forecast, announce: bool) -> None:
        self._plan, self._forecast = plan, forecast
        self._started = self._refreshed = forecast.clock()
        self._latest = forecast.time_left()
        self._due = self._started if self._latest.measured else None
        """When to announce the estimate."""
        self._announce = announce and bool(plan.batches)
        if (
            self._announce
            and not self._latest.measured
            and self._latest.seconds > _WORTH_AN_ESTIMATE
        ):
            logging.getLogger(__name__).info("Simulating %s.", plan.size)
        self._consider_announcing(self._started)

    def time_left(self) -> Estimate:
        now = self._forecast.clock()
        if now - self._refreshed > _REFRESH:
            self._refreshed, self._latest = now, self._forecast.time_left()
            self._consider_announcing(now)
        return self._latest

    def _consider_announcing(self, now: float) -> None:
        """Only a measured time is announced, once the start has ceased to weigh on it."""
        if not (self._announce and self._latest.measured):
            return
        self._due = now + _TO_SETTLE if self._due is None else self._due
        if now >= self._due and self._latest.seconds > _WORTH_AN_ESTIMATE:
            self._announce = False
            logging.getLogger(__name__).info(
                "Simulating %s: about %s in all.",
                self._plan.size,
                in_words(now - self._started + self._latest.seconds),
            )
