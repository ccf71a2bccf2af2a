import csv

from monitor import Settings
from monitor.cohort import measure_cohort, read_manifest
from monitor.presets.preset import load_preset


def write_manifest(folder, header, rows):
    path = folder / "cohort.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def measured(folder, header, rows, preset=None, max_lag=None, **options):
    settings = load_preset(preset).apply(Settings()) if preset else Settings(max_lag=max_lag or 10)
    return measure_cohort(read_manifest(write_manifest(folder, header, rows)), settings, **options)


def rows_with(rows, **fields):
    return [row for row in rows if all(getattr(row, k) == v for k, v in fields.items())]


def row_with(rows, **fields):
    (row,) = rows_with(rows, **fields)
    return row
