"""What the benchmarks share: clocks and a table."""

import importlib.util
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from algorithms import get_algorithm, minimize
from moea_runtime.identity.sources import PROJECT
from problems import get_problem

POP_SIZE, MAX_EVALS = 100, 20_000
HAS_PYGMO = importlib.util.find_spec("pygmo") is not None


def cpu_seconds(run: Callable[..., Any], *arguments: Any, repeats: int = 3) -> float:
    """Return the least CPU time of a few calls. Noise from other processes only ever adds time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        run(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def our_seconds(
    name: str,
    problem: str,
    n_var: int,
    n_obj: int = 3,
    pop_size: int = POP_SIZE,
    max_evals: int = MAX_EVALS,
    repeats: int = 3,
) -> float:
    """Return the CPU time of one run. The first of the repeats loads or compiles the kernels."""
    algorithm = get_algorithm(name, pop_size=pop_size)
    return cpu_seconds(minimize, get_problem(problem, n_obj, n_var), algorithm, max_evals, repeats=repeats)


def python(*arguments: str, **variables: str) -> str:
    """Run a fresh interpreter in an empty folder, and return its standard output."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(PROJECT)} | variables
        command = [sys.executable, *arguments]
        ended = subprocess.run(command, cwd=folder, env=environment, text=True, capture_output=True)
    if ended.returncode:
        raise RuntimeError(f"A benchmark's process failed:\n{ended.stderr}")
    return ended.stdout


def command_seconds(*arguments: str, **variables: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    python(*arguments, **variables)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def show(title: str, columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    table = Table(box=box.MARKDOWN)
    for place, column in enumerate(columns):
        table.add_column(column, justify="right" if place else "left")
    for row in rows:
        table.add_row(*(_text(cell) for cell in row))
    print(f"\n{title}")
    Console(width=160, markup=False, highlight=False).print(table)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"
    return "" if cell is None else str(cell)
