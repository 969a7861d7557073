"""Carries the error of the forecast from the parts that were partitioned over to the others, by kriging."""

import numpy as np

from hetpart_core.study.plan.forecast import Forecast

STEADY = 0.02  # the standard deviation of the logarithmic error that all parts share, as from the tolerance
SHARED = 0.3  # that of one that grows with the exchange's share of the step, and is common to all
LOCAL = 0.3  # the same, for one that only like parts have in common
OWN = 0.06  # the same, for each part alone
DOUBTS = {"bandwidth": 1.0, "latency": 1.0, "memory": 0.4}  # how much of each loss counts toward that share
REACH = np.array([2.5, 1.5, 1.0])  # over which the local error fades, in each of a part's features


class Correction:
    """A part's features are the logarithms of its PUs and its nodes, and its share of slower PUs."""

    def __init__(self, forecasts: list[Forecast], features: np.ndarray) -> None:
        self.steps = np.array([own.step for own in forecasts])
        lost = np.array(
            [sum(DOUBTS[name] * loss for name, loss in own.losses.items()) / own.step for own in forecasts]
        )
        floored = np.array([own.floored for own in forecasts])
        distances = np.square((features[:, None] - features) / REACH).sum(axis=2)
        alike = SHARED**2 + LOCAL**2 * np.exp(-distances / 2) + OWN**2 * np.eye(len(lost))
        shares = np.c_[lost * (1 - floored), floored]
        several = features[:, 0] > 0  # one PU alone has no error
        steady = STEADY**2 * (np.outer(several, several) + np.eye(len(lost)) / 4)
        self.covariance = steady + shares @ shares.T * alike

    def __call__(self, errors: dict[int, float]) -> tuple[np.ndarray, np.ndarray]:
        """Takes real over foretold steps by part, and returns all steps and their relative doubt."""
        known, covariance = list(errors), self.covariance
        weights = np.linalg.solve(covariance[np.ix_(known, known)], covariance[known])
        doubt = np.sqrt(np.maximum(covariance.diagonal() - (weights * covariance[known]).sum(axis=0), 0))
        return self.steps * np.exp(np.log(list(errors.values())) @ weights), doubt
