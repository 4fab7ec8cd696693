"""Wandering noise, against simulations whose truth is known. The limits are about three standard deviations."""

import doctest

import numpy as np
import pytest
from coverage_shapes import wandering
from cryoval.models import tolerances
from cryoval.models.insulation.boiloff import boiloff_log
from cryoval.models.signals import noise
from cryoval.models.tank.probes import probe_lag, probe_step


def logs(count, readings, memory):
    return wandering(np.random.default_rng(1), (count, readings), memory)


def assert_honest(errors_over_u):
    assert np.mean(np.abs(errors_over_u) < 1.96) > 0.86 and np.std(errors_over_u) > 0.5


@pytest.mark.parametrize("module", [noise, tolerances])
def test_the_worked_examples_hold(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed


@pytest.mark.parametrize("memory", [0.01, 5, 40])
def test_the_mean_and_slope_of_a_log(memory):
    made = logs(100, 500, memory)
    assert_honest([np.divide(*noise.mean(log)[:2]) for log in made])
    assert_honest([np.divide(*noise.slope(np.arange(500.0), log)[:2]) for log in made])


def test_boil_off_with_a_flow_that_wanders():
    def heat(flow):
        found = boiloff_log(
            time=10 * np.arange(600.0),
            mass_flow=flow,
            pressure=101325,
            fluid="nitrogen",
            vapor_correction="applied",
        )
        return found["heat_leak"][0], found["heat_leak__u"][0]

    truth, results = heat(np.full(600, 1e-5))[0], [heat(1e-5 * (1 + 0.02 * log)) for log in logs(60, 600, 30)]
    assert_honest([(value - truth) / u for value, u in results])


def test_a_probe_whose_noise_wanders():
    time = np.linspace(0, 20, 400)
    traces = 180 - 100 * np.exp(-time / 3) + 0.5 * logs(60, 400, 10)
    steps = [probe_step(time=time, probe_temperature=trace, step_time=0) for trace in traces]
    assert_honest([(step["time_constant"][0] - 3) / step["time_constant__u"][0] for step in steps])
    lags = [probe_lag(time=time, probe_temperature=trace, time_constant=3) for trace in traces]
    assert_honest([(lag["gas_temperature"] - 180) / lag["gas_temperature__u"] for lag in lags])
