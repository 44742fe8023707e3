"""The whole chain against ``analyze``."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from ecgpatch import sim, synthetic
from ecgpatch.analysis import analyze_recording, core_records
from ecgpatch.core.engine import Core
from ecgpatch.monitor.simulation import simulate
from ecgpatch.recordings.model import RrRecording, Source
from ecgpatch.records import Pd2iSummary, RqaSummary, ScalingSummary, Tier, decode, unpack
from ecgpatch.result.stored import stored_result
from ecgpatch.store import Store
from tests.host.monitor.support import monitoring, simulated, worn
from tests.host.validation.support import alter


def eventful():
    """Two pauses close together, and VF twice."""
    times_s = synthetic.healthy(480).times_s
    spans_s = [(200, 225), (260, 285)]
    for start_s, end_s in [(60, 63.5), (90, 94), *spans_s]:
        times_s = times_s[(times_s < start_s) | (times_s > end_s)]
    return synthetic.Wearer(times_s, "N" * len(times_s), 480, spans_s).recording()


def collapsing():
    """Intervals that are healthy, then a bare sine, then healthy again."""
    sine_ms = 720 + 60 * np.sin(0.47 * np.arange(3500))
    rr_ms = np.concatenate([synthetic.sinus_rr_ms(600), sine_ms, synthetic.sinus_rr_ms(3000)])
    return RrRecording(Source(name="collapse", format="rr"), rr_ms)


@pytest.mark.parametrize("drop_link_every_s", [None, 45])
def test_simulate_gives_what_analyze_does(drop_link_every_s):
    expected = analyze_recording(eventful()).to_dict()
    assert [alert["kind"] for alert in expected["alerts"]].count("vf") == 2
    assert simulate(eventful(), drop_link_every_s=drop_link_every_s).to_dict() == expected


def test_each_run_into_a_store_is_a_wearer_of_its_own(db):
    start = datetime(2020, 5, 1, 23, 59, tzinfo=timezone(timedelta(hours=-7)))
    recording = RrRecording(Source(name="x", format="rr", start=start), synthetic.sinus_rr_ms(99))
    first, second = (simulate(recording, db=db).to_dict() for _ in range(2))
    assert first == second == analyze_recording(recording).to_dict()
    with Store(db) as store:
        assert [wearer.name for wearer in store.wearers()] == ["x", "x (2)"]
        assert store.wearer("x").time_zone == "Etc/GMT+7"
        assert store.wearer("x").span_ms[0] == pytest.approx(1000 * start.timestamp(), abs=100)


def test_a_stored_run_keeps_its_clock_and_kind(db):
    start = datetime(2020, 5, 1, 23, 59, tzinfo=timezone(timedelta(hours=5, minutes=45)))
    recording = RrRecording(Source(name="x", format="rr", start=start), synthetic.sinus_rr_ms(9))
    simulate(recording, db=db)
    with Store(db) as store:
        stored = stored_result(store, store.wearer())
    assert stored.source.start.utcoffset() == start.utcoffset()
    assert stored.to_dict()["source"]["kind"] == "rr"


def test_a_wearer_of_intervals_has_one_kind_from_the_start(db):
    def look(_):
        with Store(db) as store:
            kinds.append(store.wearer().kind)

    kinds = []
    recording = RrRecording(Source(name="x", format="rr"), synthetic.sinus_rr_ms(99))
    simulate(recording, db=db, progress=look)
    assert set(kinds) == {"strap"}


@pytest.mark.parametrize("kind", [RqaSummary, ScalingSummary, Pd2iSummary])
def test_an_altered_summary_raises_the_mismatch_alert(db, kind):
    class FaultyCore(Core):
        def pop(self, buffer):
            size = super().pop(buffer)
            record = decode(bytes(buffer[:size])) if size else None
            if isinstance(record, kind) and not altered:
                altered.append(record)
                buffer[:size] = alter(bytes(buffer[:size]))
            return size

    class FaultyPatch(sim.SimulatedPatch):
        def start_core(self, core_settings):
            return FaultyCore(core_settings)

    async def main():
        async with (
            worn(synthetic.healthy(420), patch_type=FaultyPatch) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await patch.drained()
            assert await session.states() == [("mismatch", "latched")]
            assert next(session.store.records(1, [kind])).verdict == "mismatched"
            assert session.store.wearer().validation["mismatched"] == 1

    altered = []
    simulated(main())


def test_a_summary_waits_for_the_strip_that_it_overtook(db):
    records = dict(enumerate(core_records(synthetic.healthy(60).recording(), None)))
    strip = {seq: data for seq, data in records.items() if unpack(data).tier is Tier.STRIP}

    async def main():
        async with monitoring(db) as session:
            rest = {seq: records[seq] for seq in records.keys() - strip}
            for part, frontier_seq, verdict in [
                (rest, min(strip), "pending"),
                (strip, len(records), "verified"),
            ]:
                await session.send(0, part, frontier=(0, frontier_seq))
                await session.monitor.settled()
                assert next(session.store.records(1, [RqaSummary])).verdict == verdict

    simulated(main())


def test_an_advisory_is_the_same_however_often_the_monitor_restarts(db):
    recording = collapsing()
    [expected] = analyze_recording(recording, validate="none").alerts
    records = list(enumerate(core_records(recording, None)))

    async def main():
        for start in range(0, len(records), 20):
            async with monitoring(db) as session:
                await session.send(0, dict(records[start : start + 20]))
                states = await session.states()
        return states

    assert simulated(main()) == [("low_pd2i", "cleared")]
    with Store(db) as store:
        [alert] = store.alerts(every_occurrence=True)
        assert alert.time_ms - store.wearer().span_ms[0] == expected.time_ms


@pytest.mark.parametrize("obeys", [True, False])
def test_a_summary_must_be_made_at_the_settings_that_the_host_set(db, obeys):
    class Patch(sim.SimulatedPatch):
        def start_core(self, core_settings):
            return super().start_core(core_settings if obeys else {})

    async def main():
        async with (
            worn(synthetic.healthy(60), patch_type=Patch) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}, more={"core": {"rqa_dim": 5}}) as session,
        ):
            await patch.drained()
            await session.monitor.settled()
            return session.calls, [each.verdict for each in session.store.records(1, [RqaSummary])]

    assert simulated(main()) == (([], ["verified"]) if obeys else (["mismatch"], ["mismatched"]))
