import errno
import struct
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgpatch.records import Tier
from ecgpatch.sim.flash import Flash
from ecgpatch_device.folder import Folder
from ecgpatch_device.tier_queue import SEGMENT_BYTES, with_crc
from tests.device.application.support import (
    KIB,
    CutFlash,
    PowerCut,
    SmallFlash,
    acknowledge,
    drops,
    open_journal,
    read_all,
    record,
)

MIX = [1, 3, 1, 2, 0, 1, 3, 3, 2, 1]


def fill(journal, count, tiers=MIX):
    """Adds a record every 10 s, and returns them as entries."""
    added = []
    for index in range(count):
        journal.now_s += 10
        data = record(tiers[index % len(tiers)], journal.now_s * 1000)
        added.append((journal.boot.number, journal.next_seq, data))
        journal.add(data)
        journal.maintain()
    return added


def by_tier(entries):
    return sorted(entries, key=lambda entry: entry[2][4])


def test_a_segment_has_the_documented_bytes():
    flash = Flash()
    journal = open_journal(flash)
    journal.boot.number, journal.boot.origin_ms, journal.now_s = 0xABCDEF, 1_700_000_000_000, 7
    alarm = record(Tier.ALARM, 6500)
    journal.add(alarm)
    header = struct.pack("<BQIQ", 1, 0xABCDEF, 1, 1_700_000_000_000)
    body = struct.pack("<II", 0, 7) + alarm
    checksums = [struct.pack("<I", zlib.crc32(part)) for part in (header, body)]
    assert flash.files == {"0-0": header + checksums[0] + checksums[1] + body}


def test_entries_survive_a_reset_in_real_files(tmp_path):
    journal = open_journal(Folder(str(tmp_path / "patch")))
    added = fill(journal, 100)
    journal.flush()
    journal = open_journal(Folder(str(tmp_path / "patch")))
    assert read_all(journal) == by_tier(added)
    assert max(path.stat().st_size for path in (tmp_path / "patch").iterdir()) <= SEGMENT_BYTES
    acknowledge(journal)
    assert not list((tmp_path / "patch").iterdir())


def test_what_is_acknowledged_in_time_never_touches_the_flash():
    flash = Flash()
    journal = open_journal(flash)
    for _ in range(200):
        added = fill(journal, 1, [Tier.SUMMARY])
        assert read_all(journal) == added
        acknowledge(journal)
    assert flash.writes == 0


@pytest.mark.parametrize(("tier", "within_s"), [(0, 0), (1, 120), (2, 10), (3, 120)])
def test_each_tier_reaches_flash_in_its_time(tier, within_s):
    flash = Flash()
    journal = open_journal(flash)
    journal.add(record(tier, 0))
    if within_s:
        journal.now_s = within_s
        journal.maintain()
    assert [data for _, _, data in read_all(open_journal(flash))] == [record(tier, 0)]


def test_boots_differ_even_when_the_flash_is_wiped():
    assert len({open_journal(Flash()).boot.number for _ in range(200)}) == 200


def test_the_frontier_is_the_oldest_unsent_entry_of_any_tier_or_boot():
    flash = Flash()
    first = open_journal(flash)
    fill(first, 3, [Tier.SUMMARY, Tier.STRIP, Tier.SUMMARY])
    first.flush()
    journal = open_journal(flash)
    fill(journal, 2, [Tier.SUMMARY, Tier.ALARM])
    old, new = first.boot.number, journal.boot.number
    seen = [journal.frontier()]
    for queue in journal.queues:
        while journal.peek(queue):
            queue.sent += journal.entry.size
            seen.append(journal.frontier())
    assert seen == [(old, 0), (old, 0), (old, 1), (old, 1), (old, 1), (new, 2)]


def test_a_full_journal_gives_up_strips_then_evidence_then_summaries_and_alarms_last():
    journal = open_journal(Flash())
    fill(journal, 100)
    emptied = []
    while journal.queues[Tier.ALARM].acknowledged == 0:
        fill(journal, 50, [Tier.ALARM])
        emptied += [queue.tier for queue in journal.queues if not queue.starts]
    assert list(dict.fromkeys(emptied)) == [Tier.STRIP, Tier.EVIDENCE, Tier.SUMMARY]


@pytest.mark.parametrize("flash", [Flash(), SmallFlash(files_max=9)], ids=["limit", "enospc"])
def test_the_oldest_go_first_and_the_host_is_told_of_every_byte(flash):
    journal = open_journal(flash)
    added = fill(journal, 2500)
    assert sum(map(len, flash.files.values())) <= 64 * KIB
    kept = read_all(journal)
    acknowledge(journal)
    journal.report_drops()
    told = {drop.tier: drop for drop in drops(read_all(journal))}
    assert set(told) == {Tier.SUMMARY, Tier.EVIDENCE, Tier.STRIP}
    for tier, drop in told.items():
        own = [entry for entry in added if entry[2][4] == tier]
        lost = sorted(set(own) - set(kept))
        assert lost == own[: len(lost)]
        assert drop.size_bytes == sum(12 + len(data) for _, _, data in lost)
        first_ms, last_ms = (10_000 * (entry[1] + 1) for entry in (lost[0], lost[-1]))
        assert drop.time_ms - drop.oldest_age_ms == first_ms
        assert drop.time_ms - drop.newest_age_ms >= last_ms


def test_what_was_dropped_is_remembered_across_a_reset_and_told_once():
    flash = Flash()
    fill(open_journal(flash), 200, [Tier.STRIP])
    for expected in ([Tier.STRIP], []):
        journal = open_journal(flash, kib=128)
        journal.report_drops()
        assert [drop.tier for drop in drops(read_all(journal))] == expected
        acknowledge(journal)


def test_with_a_broken_flash_alarms_still_go_out_and_nothing_stored_is_evicted():
    flash = SmallFlash()
    journal = open_journal(flash)
    added = fill(journal, 30)
    journal.flush()
    flash.error = errno.EIO
    added += fill(journal, 5, [Tier.ALARM])
    assert read_all(journal) == by_tier(added)
    flash.error = None
    added += fill(journal, 1, [Tier.ALARM])
    assert read_all(open_journal(flash)) == by_tier(added)


def live(flash):
    """Fills, overflows and drains a journal until the power fails.

    Returns what was added, and of that what had reached flash and was still owed to the host.
    """
    journal = open_journal(flash, kib=24)
    added = []
    try:
        for step in range(190):
            tier = MIX[step % len(MIX)]
            queue = journal.queues[tier]
            journal.now_s += 10
            data = record(tier, journal.now_s * 1000)
            added.append((queue, queue.end, (journal.boot.number, journal.next_seq, data)))
            journal.add(data)
            journal.maintain()
            if step in (30, 150):
                read_all(journal)
                acknowledge(journal)
            if step == 100:
                journal.begin_boot()
    except PowerCut:
        pass
    owed = [entry for queue, at, entry in added if queue.acknowledged <= at < queue.buffer_at]
    return [entry for _, _, entry in added], owed


@pytest.mark.parametrize(
    ("share", "filler"),
    [(0, None), (0.02, None), (0.4, b"\xff"), (0.7, b"\0"), (0.99, None), (1, None)],
)
def test_a_power_cut_at_any_write_loses_nothing_committed(share, filler):
    uncut = CutFlash()
    live(uncut)
    assert uncut.changes > 100
    assert "dropped" in uncut.files
    for at in range(uncut.changes):
        flash = CutFlash(at, share, filler)
        added, owed = live(flash)
        journal = open_journal(flash)
        added += (later := fill(journal, 10))
        found = read_all(journal)
        assert set(owed + later) <= set(found) <= set(added), f"cut at change {at}"
        assert len({entry[:2] for entry in found}) == len(found)
        acknowledge(journal)
        assert set(flash.files) <= {"dropped"}


def test_a_flipped_bit_costs_one_entry_and_is_reported():
    flash = Flash()
    journal = open_journal(flash)
    added = fill(journal, 20, [Tier.SUMMARY])
    journal.flush()
    damaged = bytearray(flash.files["1-0"])
    damaged[25 + 3 * 118 + 60] ^= 1
    flash.files["1-0"] = bytes(damaged)
    journal = open_journal(flash)
    assert read_all(journal) == added[:3] + added[4:]
    journal.report_drops()
    assert [(drop.tier, drop.size_bytes) for drop in drops(read_all(journal))] == [(1, 118)]


def test_a_newer_journal_is_refused():
    flash = Flash()
    flash.files["1-0"] = with_crc(struct.pack("<BQIQ", 2, 5, 0, 0)) + bytes(40)
    with pytest.raises(ValueError, match="1-0 is of journal version 2"):
        open_journal(flash)


@given(st.lists(st.tuples(st.integers(0), st.integers(0), st.integers(0, 600), st.binary())))
def test_fuzzed_files_yield_only_entries_that_were_written(edits):
    flash = Flash()
    added = fill(open_journal(flash, kib=24), 90)
    for which, at, cut, insert in edits:
        name = sorted(flash.files)[which % len(flash.files)]
        data = flash.files[name]
        at %= len(data) + 1
        flash.files[name] = data[:at] + insert + data[at + cut :]
    flash.files |= {"1-junk": b"?", "0-99999": b"", "2-007": b"?"}
    journal = open_journal(flash)
    found = read_all(journal)
    assert set(found) <= set(added)
    assert len(set(found)) == len(found)
    acknowledge(journal)
    assert journal.backlog_bytes == 0
