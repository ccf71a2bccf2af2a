"""A cohort without the names of its subjects and files."""

from dataclasses import replace
from pathlib import Path

from acquisition.source import Guess
from monitor.analysis.anonymous import GUESSED, numbered, withheld
from monitor.cohort.manifest import Entry
from monitor.cohort.measuring import gathered
from monitor.cohort.subjects import Cohort


def anonymised(cohort: Cohort) -> tuple[Cohort, dict[str, str]]:
    """Return the `cohort` with subjects and files numbered, and what each subject was called.

    Groups, conditions and covariates stay, as they are the study's design.
    """
    manifest = cohort.manifest
    subjects = numbered("subject", (entry.subject for entry in manifest.entries))
    files = numbered("file", (entry.file for entry in manifest.entries))

    def bare(entry: Entry) -> Entry:
        file, subject = files[entry.file], subjects[entry.subject]
        return replace(
            entry, place=file, file=file, path=Path(file), subject=subject, labels=None, channel=""
        )

    cases = tuple(
        replace(
            case,
            subject=subjects[case.subject],
            observations=tuple(
                replace(o, entry=bare(o.entry), warnings=_unnamed(o.warnings), assumptions=())
                for o in case.observations
            ),
        )
        for case in cohort.cases
    )
    remarks = ((o.entry, o.entry.condition, o.warnings) for c in cases for o in c.observations)
    entries = tuple(map(bare, manifest.entries))
    anonymous = replace(
        cohort,
        manifest=replace(
            manifest, path=Path("Cohort"), entries=entries, assumptions=(), warnings=()
        ),
        cases=cases,
        failures=tuple(
            replace(f, entry=bare(f.entry), reason="it gave no result") for f in cohort.failures
        ),
        warnings=(*withheld(manifest.warnings, "warnings about the manifest"), *gathered(remarks)),
        assumptions=withheld(cohort.assumptions, "notes on how the files were read"),
    )
    return anonymous, {new: old for old, new in subjects.items()}


def _unnamed(warnings: tuple[str, ...]) -> tuple[str, ...]:
    """A guess may quote a column's title, and that may be someone's name."""
    return tuple(dict.fromkeys(GUESSED[0] if isinstance(w, Guess) else w for w in warnings))
