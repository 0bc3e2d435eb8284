"""Writes the tables and plots of an evaluation."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cotside_edge.core.atomic import staged_folder
from cotside_edge.core.tsv import Cell, write_table
from cotside_host.evaluation.intervals import Estimate
from cotside_host.evaluation.report import Report

FORMAT_VERSION = 1
_DECIMALS = 5
_FILES = (
    *("scores.json", "scores.tsv", "babies.tsv", "alarms.tsv", "greene.tsv"),
    *("roc.png", "calibration.png", "burden.png", "timelines.png"),
    *("greene_roc.png", "greene_regularization.png"),
)


def _rounded(value: Any) -> Any:
    """As JSON can hold it: unknown is null."""
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    if isinstance(value, float):
        return round(value, _DECIMALS) if math.isfinite(value) else None
    return value


def _cells(**estimates: Estimate) -> dict[str, Cell]:
    return {
        f"{name}{ending}": value
        for name, each in estimates.items()
        for ending, value in (("", each.value), ("_low", each.low), ("_high", each.high))
    }


def _score_rows(report: Report) -> Iterator[dict[str, Cell]]:
    for scores in report.scores:
        row: dict[str, Cell] = {"model": report.model, "data": report.data}
        row |= {"montage": scores.montage, "sensitivity": scores.sensitivity}
        row |= _cells(clip_score=scores.clip_score, roc_area=scores.roc_area)
        row |= _cells(median_baby_roc_area=scores.median_baby_roc_area)
        row |= _cells(**{f"kappa_{expert}": each for expert, each in scores.kappa.items()})
        for rule, events in scores.events.items():
            names = ("sensitivity", "false_alarms_per_h", "median_delay_s")
            row |= _cells(**{f"{rule}_{name}": getattr(events, name) for name in names})
        row |= _cells(burden_error_min_per_h=scores.burden_error_min_per_h)
        row["unmarked_records"] = scores.unmarked_records
        row["unmarked_with_event"] = len(scores.unmarked_with_event)
        yield row
    for name, (clip_score, roc_area) in report.greene.areas.items() if report.greene else ():
        row = {"model": f"Greene {name}", "data": report.data, "montage": report.scores[0].montage}
        yield row | _cells(clip_score=clip_score, roc_area=roc_area)


def _alarm_rows(report: Report) -> Iterator[dict[str, Cell]]:
    for row in report.alarms:
        cells = {name: value for name, value in asdict(row).items() if name != "estimate"}
        yield {"model": report.model, **cells, **_cells(value=row.estimate)}


def _greene_rows(report: Report) -> Iterator[dict[str, Cell]]:
    for variant in report.greene.variants if report.greene else ():
        yield {
            "validation": variant.validation,
            "variant": variant.name,
            "data": report.data,
            "lambda": variant.pooling,
            "r": variant.shrinkage,
            **asdict(variant.performance),
        }


def _write_rows(path: Path, rows: Sequence[dict[str, Cell]]) -> None:
    if rows:
        write_table(path, list(rows[0]), (map(row.get, rows[0]) for row in _rounded(rows)))


def remove_report(out: Path) -> None:
    """So that no table or plot of an earlier run stands beside the new results."""
    for name in _FILES:
        (out / name).unlink(missing_ok=True)


def write_report(report: Report, out: Path) -> None:
    # Scoring alone should not wait for Matplotlib to load.
    from cotside_host.evaluation.plots import draw_all

    areas = report.greene.areas if report.greene else {}
    document = {
        "format": "cotside-scores",
        "format_version": FORMAT_VERSION,
        "model": report.model,
        "data": report.data,
        "warnings": report.warnings,
        "failed": {each.name: each.error for each in report.outcomes if each.error is not None},
        "scores": [asdict(scores) for scores in report.scores],
        "alarms": [asdict(row) for row in report.alarms],
        "greene": {
            name: {"clip_score": asdict(clip_score), "roc_area": asdict(roc_area)}
            for name, (clip_score, roc_area) in areas.items()
        },
    }
    babies = [
        {"montage": scores.montage, "sensitivity": scores.sensitivity, **asdict(baby)}
        for scores in report.scores
        for baby in scores.babies
    ]
    with staged_folder(out) as folder:
        text = json.dumps(_rounded(document), indent=1) + "\n"
        (folder / "scores.json").write_text(text, encoding="utf-8")
        _write_rows(folder / "scores.tsv", list(_score_rows(report)))
        _write_rows(folder / "babies.tsv", babies)
        _write_rows(folder / "alarms.tsv", list(_alarm_rows(report)))
        _write_rows(folder / "greene.tsv", list(_greene_rows(report)))
        draw_all(report, folder)
