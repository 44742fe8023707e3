"""Fits the two VF models, rounded to the core's integers, and cross-validates the decision."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ecgpatch.evaluation.episodes import EpisodeScore, score_alarms
from tools.beats import network
from tools.vf_model.corpus import VF_DATABASES, Case
from tools.vf_model.detector import RHYTHM_FEATURES, RhythmModel, packed
from tools.vf_model.examples import Examples

_RIDGE = 3.0
"""On the weights of standardised features."""
_NEWTON_STEPS = 12
_ARTEFACT_DECAY = 2e-4
_ARTEFACT_FOLDS = 8
_FEATURE_GAIN = 8
"""As in native/src/rhythm/vf.c."""


def fit(examples: Sequence[Examples]) -> RhythmModel:
    """Logistic regression with a ridge penalty."""
    features = np.concatenate([each.features[:, :RHYTHM_FEATURES] for each in examples])
    is_vf = np.concatenate([each.is_vf for each in examples])
    weights = np.concatenate([each.weights for each in examples])
    mean, spread = features.mean(axis=0), features.std(axis=0)
    design = np.column_stack([(features - mean) / spread, np.ones(len(features))])
    beta = np.zeros(design.shape[1])
    for _ in range(_NEWTON_STEPS):
        chance = expit(design @ beta)
        gradient = design.T @ (weights * (chance - is_vf)) + _RIDGE * beta
        hessian = design.T * (weights * chance * (1 - chance)) @ design
        beta -= np.linalg.solve(hessian + _RIDGE * np.eye(len(beta)), gradient)
    weights_q4 = np.round(16 * beta[:-1] / spread)
    return RhythmModel(tuple(map(int, weights_q4)), round(16 * beta[-1] - weights_q4 @ mean))


def fit_artefact(examples: Sequence[Examples]) -> network.Network:
    features = _FEATURE_GAIN * (np.concatenate([each.features for each in examples]) - 0.5)
    is_vf = np.concatenate([each.is_vf for each in examples])[:, None]
    weights = np.concatenate([each.weights for each in examples])[:, None]
    table = (part.astype(np.float32) for part in (np.clip(features, -8, 8), is_vf, weights))
    return network.fit(network.QRS, network.Examples(*table), _ARTEFACT_DECAY, None)


def cross_validate(
    cases: Sequence[Case], rhythms: Sequence[Examples], artefacts: Sequence[Examples]
) -> dict[str, EpisodeScore]:
    """Score the whole decision on each VF record, with models that saw nothing made from it."""
    with_vf = [case for case in cases if case.database in VF_DATABASES]
    scores = {}
    for fold in range(_ARTEFACT_FOLDS):
        left_out = {case.name: case for case in with_vf[fold::_ARTEFACT_FOLDS]}
        artefact = fit_artefact([each for each in artefacts if each.record not in left_out])
        for name, case in left_out.items():
            model = packed(fit([each for each in rhythms if each.record != name]), artefact)
            scores[name] = score_alarms(case.reference, case.windows.alarms(model), case.duration_s)
    return {case.name: scores[case.name] for case in with_vf}
