"""Notes and remarks on the populations and budgets, which show whether a comparison was on equal terms."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import pandas as pd

from orchestrator.analysis.effort import STOPS
from orchestrator.analysis.grid import Grid, Key
from orchestrator.model.text import counted, listed
from orchestrator.report.table import instances_named

_MOST_PATTERNS = 5
_STOPPED = dict(zip(STOPS, ("by the clock", "by a callback", "by an interrupt"), strict=True))


def budget_remarks(grid: Grid) -> dict[Key, list[str]]:
    """Return remarks for the cells whose budget differs from their row's, or whose runs ended before it."""
    cells, remarks = list(_effort(grid).itertuples()), defaultdict(list)
    # Where the time limit ended every run of a row, the row's terms were equal.
    uneven = {cell.instance for cell in cells if cell.clock != cell.runs or math.isnan(cell.max_seconds)}
    for cell in cells:
        key = (cell.instance, cell.algorithm)
        if len(grid.instances[cell.instance].budgets) > 1:
            remarks[key].append(str(grid.budget(key)))
        if short := cell.short:
            share = f"{math.floor(100 * cell.least_used / cell.max_evals)}% of the budget"
            are_alike = cell.least_used == cell.most_used
            remarks[key].append(f"used {share}" if are_alike else f"{short} used less, down to {share}")
        counts = cell._asdict() | ({} if cell.instance in uneven else {"clock": 0})
        remarks[key] += [f"{counts[stop]} ended {how}" for stop, how in _STOPPED.items() if counts[stop]]
    return remarks


def fairness_notes(grid: Grid) -> list[str]:
    """Return notes on the populations, budgets and time limits, and on evaluations not spent as budgeted."""
    effort = _effort(grid)
    evaluations = effort.max_evals.fillna(effort.most_used)
    notes = [
        _setting_note(grid, "Population", effort.pop_size),
        _setting_note(grid, "Budget", evaluations, " evaluations"),
        _time_limit_note(effort),
    ]
    if evaluations.notna().any() and len(unknown := effort.algorithm[evaluations.isna()].unique()):
        notes.append(f"The budget of the imported runs of {listed(list(unknown))} is not known.")
    for algorithm, cells in effort.groupby("algorithm", sort=False):
        notes += _spending_notes(algorithm, cells.drop_duplicates("setup_id"))
    return [note for note in notes if note]


def _effort(grid: Grid) -> pd.DataFrame:
    """Return the grid's effort, in which a run that reached its time limit does not count as short."""
    effort = grid.effort
    setup_ids = [grid.cells[key].setup_id for key in zip(effort.instance, effort.algorithm, strict=True)]
    return effort.assign(short=(effort.short - effort.clock).clip(lower=0), setup_id=setup_ids)


def _time_limit_note(effort: pd.DataFrame) -> str:
    timed = effort[effort.max_seconds.notna()].drop_duplicates("setup_id")
    if not (limits := sorted(timed.max_seconds.unique())):
        return ""
    seconds = " or ".join(f"{limit:g}" for limit in limits) + (" second" if limits == [1] else " seconds")
    rows = "" if len(limits) == 1 and effort.max_seconds.notna().all() else ", in the rows that have one"
    used = {
        algorithm: _span(pd.concat([cells.least_used, cells.most_used]))
        for algorithm, cells in timed.groupby("algorithm", sort=False)
    }
    return (
        f"Time limit: {seconds} of search for each run{rows}, so the results depend on the machine. "
        f"{timed.clock.sum():,} of {counted(timed.runs.sum(), 'run')} ended by the clock. "
        f"Evaluations made in a run: {by_value(used)}."
    )


def _setting_note(grid: Grid, what: str, values: pd.Series, unit: str = "") -> str:
    """State a setting that all cells share, or how it differs within rows. It may differ between rows."""
    known = grid.effort.assign(value=values).dropna(subset="value")
    if known.value.nunique() == 1 and len(known) == len(values):
        return f"{what}: {_span(known.value)}{unit}."
    rows: dict[int, dict[str, float]] = defaultdict(dict)
    for cell in known.itertuples():
        rows[cell.instance][cell.algorithm] = cell.value
    patterns = defaultdict(list)
    for index, row in rows.items():
        if len(set(row.values())) > 1:
            patterns[by_value({name: f"{value:,.0f}{unit}" for name, value in row.items()})].append(index)
    if len(patterns) > _MOST_PATTERNS:
        spans = {name: _span(own) + unit for name, own in known.groupby("algorithm", sort=False).value}
        return f"{what}s differ: {by_value(spans)}. budgets.csv gives each cell's."
    phrases = [
        text if len(indices) == len(grid.instances) else f"{text} [{instances_named(grid, indices)}]"
        for text, indices in patterns.items()
    ]
    return f"{what}s differ: {'. '.join(phrases)}." if phrases else ""


def by_value(texts: Mapping[str, str]) -> str:
    """Return each text with the algorithms that have it, as in "91 for RVEA; 100 for NSGA-II, SPEA2"."""
    algorithms = defaultdict(list)
    for algorithm, text in texts.items():
        algorithms[text].append(algorithm)
    return "; ".join(f"{text} for {listed(names, len(names))}" for text, names in algorithms.items())


def _spending_notes(algorithm: str, cells: pd.DataFrame) -> Iterator[str]:
    if len(short := cells[cells.short > 0]):
        worst = short.loc[(short.least_used / short.max_evals).idxmin()]
        used = f"{worst.least_used:,.0f} of {worst.max_evals:,.0f} evaluations"
        runs = counted(short.short.sum(), "run")
        yield f"{algorithm} used less than its budget in {runs}, with as few as {used}."
    # The note on the time limit counts the runs that it ended.
    cells = cells.assign(clock=cells.clock.where(cells.max_seconds.isna(), 0))
    for stop, how in _STOPPED.items():
        if count := cells[stop].sum():
            yield f"{counted(count, 'run')} of {algorithm} ended {how}."
    if (free := cells.uncharged.max()) > 0:
        yield f"{algorithm} made up to {free:,.0f} uncharged evaluations a run, outside its budget."


def _span(values: pd.Series) -> str:
    return " to ".join(f"{value:,.0f}" for value in sorted({values.min(), values.max()}))
