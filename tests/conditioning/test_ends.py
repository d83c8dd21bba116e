"""Slack, fractures and pop-ins, against the places at which they were put."""

import numpy as np
import pytest

import depinfit as dpf
from depinfit.conditioning.trimming.run import trim_run

EVENTS, PER_EVENT = 150, 30


def teeth(seed):
    x = dpf.simulate.folded_record(length=EVENTS, dt=1 / PER_EVENT, tau=0.05, seed=seed).values()
    return (x - x.mean()) / x.std()


def trimmed(x, noise, signal="force"):
    x = x + np.random.default_rng(0).normal(0, noise, len(x))
    return trim_run(dpf.load(x, signal=signal, dt=1 / PER_EVENT))


def kept(record):
    (sweep,) = record.sweeps
    return sweep.start, sweep.start + len(sweep) * record.step


@pytest.mark.parametrize(("slack", "bump", "gain"), [(75, 6, 1), (450, 8, -1e-12), (750, -8, 1)])
def test_slack_before_a_noisy_sawtooth_with_a_bump(slack, bump, gain):
    chain = 1 / (1 - np.linspace(0, 0.93, slack * PER_EVENT)) ** 2
    run = 30 + teeth(1) + bump * np.exp(-(np.linspace(-8, 8, EVENTS * PER_EVENT) ** 2))
    record = trimmed(gain * np.r_[30 * chain / chain[-1], run], 0.5 * abs(gain))
    start, end = kept(record)
    assert slack <= start < slack + 30
    assert end == pytest.approx(slack + EVENTS)


@pytest.mark.parametrize("level", [0, 200])
@pytest.mark.parametrize(("fall", "tail"), [(2, 3), (10, 30), (200, 0), (60, 20_000)])
def test_a_fracture_or_a_hard_floor_at_any_pace(fall, tail, level):
    run = 25 + teeth(2)
    start, end = kept(trimmed(np.r_[run, np.linspace(run[-1], level, fall), np.full(tail, level)], 0.1))
    assert start == 0
    assert EVENTS - 15 < end <= EVENTS


def test_slips_before_a_tare_are_no_loading():
    run = teeth(3)
    run[len(run) // 4 :] += 30
    assert [trim.kind for trim in trimmed(run, 0.1).facts.trims] == ["jump"]


@pytest.mark.parametrize(("size", "cuts"), [(30, []), (-30, ["jump"])])
def test_a_sliding_position_keeps_only_its_forward_jumps(size, cuts):
    position = 20 * np.arange(EVENTS * PER_EVENT) / PER_EVENT - teeth(4)
    position[2000:] += size
    assert [trim.kind for trim in trimmed(position, 0.02, "position").facts.trims] == cuts
