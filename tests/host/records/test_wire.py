import struct
import zlib
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgpatch.errors import RecordError
from ecgpatch.records import EpisodeChange, RawRecord, Tier, decode, split, unpack

# The example in docs/records.md. Stores hold such bytes, so they must decode for ever.
BEATS = bytes.fromhex("01010a000100e8030000 0000 07000000 2003 2003 5882")
BEATS += struct.pack("<I", zlib.crc32(BEATS))


def test_version_1_beats():
    beats = decode(BEATS)
    assert beats.first_index == 7
    assert beats.times_ms.tolist() == [1000, 1800, 2400]
    assert beats.labels.tolist() == [0, 0, 2]


def test_version_1_episode():
    raw = RawRecord(2, Tier.ALARM, 2**40, bytes.fromhex("04 03 0500 e8030000 f4010000"))
    assert unpack(raw.pack()) == raw
    assert decode(raw.pack()) == EpisodeChange(2**40, "vt_run", True, 500, 1000, 5)


@pytest.mark.parametrize(
    ("flags", "extreme", "priority", "outcome"),
    [
        (0x01, True, "medium", None),
        (0x12, True, "high", "recovered"),
        (0x42, True, "high", "lead_off"),
        (0xB0, False, "medium", "input_ended"),
        (0xF0, False, "medium", "unreadable"),
    ],
)
def test_an_episodes_flags(flags, extreme, priority, outcome):
    data = RawRecord(2, Tier.ALARM, 0, bytes.fromhex("07 02 1500 e8030000 f4010000"), flags).pack()
    change = decode(data)
    assert data[5] == flags
    assert (change.extreme, change.priority, change.outcome) == (extreme, priority, outcome)


def test_every_flipped_bit_and_every_truncation_is_refused():
    flipped = [
        (int.from_bytes(BEATS) ^ 1 << bit).to_bytes(len(BEATS)) for bit in range(8 * len(BEATS))
    ]
    for data in [*flipped, *(BEATS[:size] for size in range(len(BEATS))), BEATS + b"\0"]:
        with pytest.raises(RecordError):
            decode(data)


def test_a_newer_version_is_named():
    with pytest.raises(RecordError, match="version 2 is not known"):
        decode(b"\2" + BEATS[1:])


def test_split_cuts_at_each_length():
    assert list(split(BEATS * 2 + BEATS[:5])) == [BEATS, BEATS, BEATS[:5]]


@settings(max_examples=600)
@given(
    st.sampled_from([*range(9), *range(127, 133)]),
    st.sampled_from([0, 2, 4, 6, 8, 12, 34, 42, 388]).flatmap(
        lambda size: st.binary(min_size=size, max_size=size + 1)
    ),
)
def test_any_payload_under_a_valid_checksum_decodes_or_is_refused(type_, payload):
    with suppress(RecordError):
        assert decode(RawRecord(type_, Tier.SUMMARY, 5, payload).pack()).time_ms == 5
