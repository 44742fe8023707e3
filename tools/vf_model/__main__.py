"""Refit the VF model and rewrite its C file: ``python -m tools.vf_model DATA``."""

import argparse
import subprocess
from pathlib import Path

from ecgpatch.evaluation.episodes import EpisodeScore
from tools.beats.network import Network
from tools.vf_model import artefact_examples, examples
from tools.vf_model.corpus import FITTED_DATABASES, read_cases
from tools.vf_model.detector import NATIVE, RhythmModel
from tools.vf_model.fit import cross_validate, fit, fit_artefact

_MODEL_FILE = NATIVE / "src/rhythm/vf_model.c"


def write_model(rhythm: RhythmModel, artefact: Network) -> None:
    _MODEL_FILE.write_text(
        "/* Written by `make vf-model`. Refit it when the filter or a feature changes. */\n"
        '#include "rhythm/vf.h"\n\n'
        "const ecgp_vf_model_t ecgp_vf_model = {"
        f".weights_q4 = {{{', '.join(map(str, rhythm.weights_q4))}}}, .bias_q4 = {rhythm.bias_q4}, "
        f".artefact = {artefact.as_c().partition(' = ')[2].strip().removesuffix(';')}}};\n"
    )
    subprocess.run(["clang-format", "-i", _MODEL_FILE], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.vf_model", description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder of {', '.join(FITTED_DATABASES)}")
    cases = read_cases(parser.parse_args().data, *FITTED_DATABASES)
    rhythms, artefacts = examples.gather(cases), artefact_examples.gather(cases)
    write_model(fit(rhythms), fit_artefact(artefacts))
    print(f"Wrote {_MODEL_FILE}. Cross-validated by record:")
    scores = cross_validate(cases, rhythms, artefacts)
    for heading, text in sum(scores.values(), EpisodeScore()).cells().items():
        print(f"  {heading}: {text}")


if __name__ == "__main__":
    main()
