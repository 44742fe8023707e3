"""Fit one of the detector's networks and write its weights, or cross-validate the fit by person.

The features depend on the detector's own earlier decisions, so each round runs it with the last
round's weights, and fits to the examples of that run and the one before.
"""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ecgpatch.evaluation.beats import NO_BEAT, BeatScore, match, score_beats
from tools.beats import corpus
from tools.beats.corpus import Clip
from tools.beats.network import LABEL, QRS, Examples, Network, Table, fit
from tools.beats.probe import NATIVE, Probe, Run

_ROUNDS = 4
_FOLDS = 5
_LESSER_LOG2 = 0.5
_ON_BEAT_S = 0.1  # a peak this near a beat is that beat
_OFF_BEAT_S = 0.15  # one that is further than this is not; those between teach nothing
_UNDISTORTED_IMPORTANCE = 4
_VENTRICULAR_IMPORTANCE = 1.5  # they look most like noise, and matter most
_VT_IMPORTANCE = 2  # of a V beat that follows an ectopic one
_S_IMPORTANCE = 1.25  # balances sensitivity and positive predictivity
_COMMON_ECTOPY = 200  # beats of a class in one clip, beyond which each counts for less
_EARLY_FEATURE, _SHORT_RUN_FEATURE = -0.3125, 0.9  # 5% early, and three beats
_ABERRANT_FEATURE = -3.3  # a correlation under 0.9 with the dominant template
_EASY_SHARE = 0.04  # of examples that the last round was sure of, to fit faster


def _importance(clip: Clip) -> float:
    return 1 if clip.distorted else _UNDISTORTED_IMPORTANCE


def _examples(features: Table, truth: list[ArrayLike], importance: list[ArrayLike]) -> Examples:
    return Examples(features, np.array(truth, np.float32).T, np.array(importance, np.float32).T)


def qrs_examples(clip: Clip, run: Run) -> Examples:
    times_s, beats_s = run.candidates_s, np.r_[-np.inf, clip.reference.times_s, np.inf]
    after = np.searchsorted(beats_s, times_s)
    away_s = np.minimum(beats_s[after] - times_s, times_s - beats_s[after - 1])
    nearest = after - (times_s - beats_s[after - 1] == away_s)
    heights = np.where(away_s < _ON_BEAT_S, run.candidate_features[:, 0], -np.inf)
    highest = np.full(len(beats_s), -np.inf)
    np.maximum.at(highest, nearest, heights)
    truth = (away_s < _ON_BEAT_S) & (heights == highest[nearest])
    lesser = run.candidate_features[:, 0] < highest[nearest] - _LESSER_LOG2
    keep = (truth | lesser | (away_s > _OFF_BEAT_S)) & clip.reference.scored(times_s)
    is_ventricular = truth & (np.array(["", *clip.reference.classes, ""])[nearest] == "V")
    importance = _importance(clip) * np.where(is_ventricular, _VENTRICULAR_IMPORTANCE, 1)
    return _examples(run.candidate_features, [truth], [importance * keep])


def label_examples(clip: Clip, run: Run) -> Examples:
    """A false detection counts as N. Fusion and unknown beats are left out."""
    partners = match(clip.reference.times_s, run.classified_s)
    classes = np.array([*clip.reference.classes, NO_BEAT])[partners]
    keep = ~np.isin(classes, ["F", "Q"]) & clip.reference.scored(run.classified_s)
    importance = keep * float(_importance(clip))
    is_v, is_s = classes == "V", classes == "S"
    for ectopic in (is_v, is_s):
        importance[ectopic] *= np.sqrt(_COMMON_ECTOPY / max(ectopic.sum(), _COMMON_ECTOPY))
    # The core heeds the S logit only for an early beat, in a run that is still short.
    mismatch, delay, step, run_length = run.beat_features.T[:4]
    heeded = ~is_v & (np.minimum(delay, step) < _EARLY_FEATURE) & (run_length < _SHORT_RUN_FEATURE)
    # In one lead a run of aberrant beats looks like VT, and must not teach that VT is S.
    in_run = is_s & (np.roll(is_s, 1) | np.roll(is_s, -1)) & (run_length > 0)
    importance[in_run & (mismatch > _ABERRANT_FEATURE)] = 0
    importance[is_v & (run_length > 0)] *= _VT_IMPORTANCE
    s_importance = importance * heeded * np.where(is_s, _S_IMPORTANCE, 1)
    return _examples(run.beat_features, [is_v, is_s], [importance, s_importance])


@dataclass(frozen=True)
class Task:
    first_guess: Network
    examples: Callable[[Clip, Run], Examples]
    decay: float


TASKS = {
    "qrs": Task(Network.linear(QRS, (0, 3, -1.2)), qrs_examples, 6e-5),
    "label": Task(Network.linear(LABEL, (0, 2, -2), (1, -5, -0.8)), label_examples, 3e-4),
}


def thinned(examples: Examples, network: Network, rng: np.random.Generator) -> Examples:
    """Keeps the hard examples, and a few easy ones that stand for the rest."""
    errors = np.abs(expit(network.logits(examples.features)) - examples.truth)
    error = np.max(errors * (examples.importance > 0), axis=1)
    chance = np.clip(error * examples.importance[:, 0], _EASY_SHARE, 1).astype(np.float32)
    keep = (rng.random(len(chance)) < chance) & (examples.importance[:, 0] > 0)
    importance = examples.importance / chance[:, None]
    return Examples(examples.features[keep], examples.truth[keep], importance[keep])


def joined(parts: Sequence[Examples]) -> Examples:
    return Examples(
        np.concatenate([part.features for part in parts]),
        np.concatenate([part.truth for part in parts]),
        np.concatenate([part.importance for part in parts]),
    )


def train(probe: Probe, clips: Sequence[Clip], task: Task) -> Network:
    rng = np.random.default_rng(0)
    network = task.first_guess
    parts: list[Examples] = []
    for done in range(_ROUNDS):
        del parts[: -len(clips)]
        for clip in clips:
            run = probe.run(clip.samples_uv, network)
            parts.append(thinned(task.examples(clip, run), network, rng))
        network = fit(network.shape, joined(parts), task.decay, network if done else None)
    return network


def write_weights(network: Network) -> None:
    name = network.shape.name
    path = NATIVE / "src" / "beats" / f"{name}_weights.c"
    path.write_text(
        f"/* Written by `python -m tools.beats.fit {name}`. */\n"
        f'#include "beats/network.h"\n\n{network.as_c()}'
    )
    subprocess.run(["clang-format", "-i", path], check=True)


def cross_validate(probe: Probe, clips: Sequence[Clip], task: Task) -> dict[str, BeatScore]:
    """Score each record with a network that was fitted without it or anything made from it."""
    records = [clip for clip in clips if not clip.distorted and "N" in clip.reference.classes]
    scores = {}
    for fold in range(_FOLDS):
        left_out = {clip.origin: clip for clip in records[fold::_FOLDS]}
        network = train(probe, [clip for clip in clips if clip.origin not in left_out], task)
        for origin, clip in left_out.items():
            run = probe.run(clip.samples_uv, network)
            scores[origin] = score_beats(clip.reference, run.beats_s, run.labels)
    return scores


def _errors(score: BeatScore) -> int:
    return sum(
        count
        for (truth, label), count in score.counts.items()
        if truth != label and truth not in "FQ"
    )


def print_scores(scores: dict[str, BeatScore]) -> None:
    """Each record, and each database with and without its worst, since one person can decide it."""
    rows = dict(sorted(scores.items()))
    for database in sorted({origin.partition("/")[0] for origin in scores}):
        origins = [origin for origin in scores if origin.startswith(f"{database}/")]
        *others, worst = sorted(origins, key=lambda origin: _errors(scores[origin]))
        rest = sum((scores[origin] for origin in others), BeatScore())
        rows |= {database: rest + scores[worst], f"{database} without {worst}": rest}
    for name, score in rows.items():
        print(name, *(f"{heading} {cell}" for heading, cell in score.cells().items()), sep="  ")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.beats.fit", description=__doc__)
    parser.add_argument("network", choices=TASKS)
    parser.add_argument("--cross-validate", action="store_true", help="print scores; write nothing")
    arguments = parser.parse_args()
    data = os.environ.get("ECGPATCH_DATA")
    if not data:
        parser.error("set ECGPATCH_DATA to the folder of public recordings")
    clips, task = list(corpus.clips(Path(data))), TASKS[arguments.network]
    with tempfile.TemporaryDirectory() as folder:
        probe = Probe(Path(folder))
        if arguments.cross_validate:
            print_scores(cross_validate(probe, clips, task))
        else:
            write_weights(train(probe, clips, task))


if __name__ == "__main__":
    main()
