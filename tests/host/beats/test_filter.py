import numpy as np
import pytest

from ecgpatch.records.signal import SAMPLE_LEAD_OFF, SAMPLE_MAX_UV, SAMPLE_MISSING
from tests.host.beats.support import FS_HZ, filtered_uv, hum_mv

DELAY = 5


def run(uv):
    return filtered_uv(np.round(uv).astype(np.int16)).astype(float)


def gain(hz):
    return run(1000 * hum_mv(40 * FS_HZ, hz, amplitude_mv=5))[-20 * FS_HZ :].std() * 2**0.5 / 5000


@pytest.mark.parametrize(
    ("hz", "low", "high"),
    [
        (0.1, 0, 0.2),
        (0.62, 0.68, 0.74),
        *((hz, 0.95, 1.04) for hz in (2, 5, 10, 15, 20)),
        (30, 0.68, 0.74),
        *((hz, 0, 0.001) for hz in (50, 60, 100, 120)),
        *((hz, 0, 0.01) for hz in (49.5, 50.5, 59.5, 60.5)),
    ],
)
def test_frequency_response(hz, low, high):
    assert low <= gain(hz) <= high


def test_a_wave_keeps_its_shape_and_is_late_by_the_stated_delay():
    wave_uv = 1000 * np.exp(-0.5 * ((np.arange(500) - 250) / 4) ** 2)
    output_uv = run(wave_uv)
    assert output_uv.argmax() == 250 + DELAY
    assert np.corrcoef(output_uv[225 + DELAY : 275 + DELAY], wave_uv[225:275])[0, 1] > 0.98


@pytest.mark.parametrize("offset_uv", [-30000, 0, 12345])
def test_start_up_leaves_no_trace_of_offset_or_hum(offset_uv):
    assert np.abs(run(offset_uv + 1000 * hum_mv(500, 50))).max() <= 2


@pytest.mark.parametrize(
    ("marker", "length"), [(SAMPLE_MISSING, 6), (SAMPLE_MISSING, 333), (SAMPLE_LEAD_OFF, 1)]
)
@pytest.mark.parametrize("start", [0, 44, 49, 50, 120])
def test_a_new_offset_after_a_gap_leaves_no_step(marker, length, start):
    assert not run(np.r_[[-9000] * start, [marker] * length, [20000] * 300]).any()


def test_the_output_saturates_short_of_the_markers():
    output_uv = run(np.repeat([-SAMPLE_MAX_UV, SAMPLE_MAX_UV] * 2, 500))
    assert (output_uv.min(), output_uv.max()) == (-SAMPLE_MAX_UV, SAMPLE_MAX_UV)
