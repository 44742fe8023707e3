"""``ecgpatch cohort``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from ecgpatch.cli.input_options import with_read_options
from ecgpatch.cli.terminal import err, out, plain, progress
from ecgpatch.cohort.options import Pd2iRule, StudyOptions
from ecgpatch.errors import InputError
from ecgpatch.read_options import ReadOptions
from ecgpatch.text import counted

if TYPE_CHECKING:
    from ecgpatch.cohort.study import Study


@with_read_options
def command(
    sources: Annotated[
        list[Path],
        typer.Argument(
            help="Folders, each a group; recordings; stores; or a CSV table with the columns file"
            " and any of person, group, outcome, follow_up_days, vf_at_s, fs, channel, start and"
            " wearer.",
            metavar="SOURCE...",
            show_default=False,
        ),
    ],
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="For the table, report and progress.")
    ] = Path("cohort-results"),
    controls: Annotated[
        str | None,
        typer.Option(
            metavar="GROUP",
            help="The control group.",
            show_default="one called control, controls or healthy",
        ),
    ] = None,
    pd2i_rule: Annotated[
        Pd2iRule,
        typer.Option(metavar="RULE", help=f"When PD2i is positive: {', '.join(Pd2iRule)}."),
    ] = Pd2iRule.MIN_1_4,
    pd2i_all_vectors: Annotated[
        bool,
        typer.Option(
            "--pd2i-all-vectors",
            help="Compare each PD2i vector with all the others of its test, as the chapter does,"
            " and not with the latest 1,024 beats, as a patch does.",
        ),
    ] = False,
    clusters: Annotated[
        int, typer.Option(min=2, metavar="N", help="How many to cut the dendrogram into.")
    ] = 2,
    against: Annotated[
        Path | None,
        typer.Option(metavar="COHORT.json", help="Place people in an earlier study's clusters."),
    ] = None,
    vf_at: Annotated[
        float | None,
        typer.Option(min=0, metavar="SECONDS", help="Measure VF from here, not where detected."),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="For surrogates and bootstrap tests.")
    ] = 0,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Processes to use.", show_default="one a core"),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Repeat the five papers' studies on your own recordings.

    Writes a table with a row for each person, and a report. Run it again to resume.
    """
    from ecgpatch.cohort import output, runner, saved
    from ecgpatch.cohort.roster import read_roster
    from ecgpatch.cohort.study import Study, control_group, measure_all

    if scheduler and workers:
        raise InputError("--workers is for this machine, so it does not go with --scheduler")
    entries = read_roster(sources, read_options, vf_at)
    options = StudyOptions(
        controls=control_group(entries, controls),
        pd2i_rule=pd2i_rule,
        pd2i_all_vectors=pd2i_all_vectors,
        clusters=clusters,
        seed=seed,
    )
    earlier = saved.load(against) if against else None
    inputs = [*sources, *(entry.path for entry in entries), *filter(None, [against])]
    kept = output.prepare(folder, inputs)
    run_jobs = (
        partial(runner.run_on_cluster, address=scheduler)
        if scheduler
        else partial(runner.run_locally, workers=workers)
    )
    with progress("Measuring", len(entries)) as advance:
        run = measure_all(entries, options, kept, run_jobs, advance)
    if len(run.failures) == len(entries):
        path, message = run.failures[0]
        raise InputError(f"no file could be used; the first, {path}: {message}")
    _conclude(Study(run, options, earlier), folder)


def _conclude(study: "Study", folder: Path) -> None:
    from ecgpatch.cohort import output, papers

    written = [output.write_table(study, folder), output.write_cohort(study, folder)]
    sections = papers.sections(study)
    written.append(output.write_report(study, sections, folder))
    run = study.run
    for path, message in run.failures:
        err.print(plain(f"Skipped {path}: {message}"), style="yellow", soft_wrap=True)
    for warning in run.warnings:
        err.print(plain(warning), style="yellow", soft_wrap=True)
    groups = ", ".join(f"{group} {len(people)}" for group, people in study.groups.items())
    out.print(plain(f"People: {groups}."))
    measured = len(run.answers) - len(run.failures) - run.resumed
    out.print(
        f"{counted(len(run.answers), 'file')}: {measured} measured,"
        f" {run.resumed} kept from an earlier run, {len(run.failures)} skipped."
    )
    for section in sections:
        out.print(f"\n{section.title}", style="bold")
        out.print(plain(section.finding))
    if study.placements:
        placed = papers.placement_table(study)
        table = Table(*placed.header, box=None, pad_edge=False)
        for row in placed.rows:
            table.add_row(*map(plain, row))
        out.print(f"\n{placed.title}", style="bold")
        out.print(table, placed.note)
    out.print()
    out.print(plain(f"Wrote {', '.join(str(path) for path in written if path)}"), soft_wrap=True)
