import numpy as np
import pytest

from ecgpatch.records.signal import SAMPLE_LEAD_OFF, SAMPLE_MISSING
from ecgpatch_device.wiring import DEFAULT_GAIN, PINS
from tests.device.board.support import Reader, runs_of
from tools.interpreter.standins import clock, machine

LO_PLUS, LO_MINUS = PINS["esp32c3"]["lo_plus"], PINS["esp32c3"]["lo_minus"]


def wave_uv(time_ms):
    return 700 * np.sin(2 * np.pi * time_ms / 1000)


@pytest.fixture
def wear(new_board):
    def start(model="esp32c3", gain=DEFAULT_GAIN, wired=True):
        pins = PINS[model]
        machine.voltages_uv[pins["output"]] = lambda: round(
            1_650_000 + gain * wave_uv(clock.now_ms)
        )
        if wired:
            machine.levels.update({pins["lo_plus"]: 0, pins["lo_minus"]: 0})
        reader = Reader(new_board(model, front_end="ad8232", gain=gain).front_end)
        reader.read()
        reader.run(1024)
        return reader

    return start


def assert_faithful(samples, within_uv=2):
    """There is a sample for every 4 ms, and each voltage is that of its own time."""
    assert len(samples) == clock.now_ms // 4
    valid = np.flatnonzero(samples > SAMPLE_LEAD_OFF)
    assert np.abs(samples[valid] - wave_uv(4 * (valid + 1))).max() <= within_uv
    assert valid[-1] == len(samples) - 1


def be_busy(duration_ms):
    """Timer callbacks pile up meanwhile, and then run in a burst."""
    clock.now_ms += duration_ms


@pytest.mark.parametrize("model", PINS)
@pytest.mark.parametrize("gain", [100, DEFAULT_GAIN])
def test_the_output_becomes_microvolts_at_the_electrodes(wear, model, gain):
    reader = wear(model, gain)
    reader.run(12_800)  # across the wrap of the ticks
    assert reader.samples.min() > SAMPLE_LEAD_OFF
    assert_faithful(reader.samples)


def test_a_few_late_samples_are_interpolated(wear):
    reader = wear()
    for _ in range(20):
        be_busy(20)
        reader.run(64)
    assert reader.samples.min() > SAMPLE_LEAD_OFF
    assert_faithful(reader.samples, within_uv=3)  # a held value would be out by 70


@pytest.mark.parametrize("busy_ms", [24, 100, 900])
def test_more_are_a_gap_of_the_right_length(wear, busy_ms):
    reader = wear()
    before = len(reader.samples)
    be_busy(busy_ms)
    reader.run(640)
    assert runs_of(SAMPLE_MISSING, reader.samples) == [(before, busy_ms // 4 - 1)]
    assert_faithful(reader.samples)


@pytest.mark.parametrize("timer_runs", [True, False])
def test_a_stall_longer_than_the_ring_keeps_time(wear, timer_runs):
    reader = wear()
    (clock.sleep_ms if timer_runs else be_busy)(5000)
    reader.run(1280)
    assert len(runs_of(SAMPLE_MISSING, reader.samples)) == 1
    assert_faithful(reader.samples)


def test_a_stopped_timer_is_a_gap_and_is_started_again(wear):
    reader = wear()
    machine.timers[0].callback = None
    reader.run(3200)
    ((_, length),) = runs_of(SAMPLE_MISSING, reader.samples)
    assert 250 < length < 2 * 250
    assert_faithful(reader.samples)


@pytest.mark.parametrize("pin", [LO_PLUS, LO_MINUS])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_lead_off_that_chatters_is_one_stretch(wear, pin, mains_hz):
    reader = wear()
    before = len(reader.samples)
    for time_ms in range(0, 2000, 4):
        machine.levels[pin] = int(np.cos(2 * np.pi * mains_hz * time_ms / 1000) > 0.5)
        reader.run(4, tick_ms=4)
    machine.levels[pin] = 0
    reader.run(1024)
    assert runs_of(SAMPLE_LEAD_OFF, reader.samples) == [(before, pytest.approx(625, abs=5))]
    assert_faithful(reader.samples)


def test_a_chip_that_is_not_there_is_lead_off(wear):
    assert set(wear(wired=False).samples) == {SAMPLE_LEAD_OFF}
