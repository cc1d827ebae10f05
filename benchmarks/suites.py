"""Evaluations per second of each suite at 1000 variables, beside pymoo and pygmo where they have it.

A figure is for an equal mix of the suite's problems, on CPU time.
"""

import importlib.util
import re
import time
from collections import defaultdict
from collections.abc import Callable
from statistics import harmonic_mean

import numpy as np

from benchmarks.timing import show
from moea_runtime.arrays import Floats
from problems import Problem, get_problem
from problems.catalog import benchmarks

N_VAR, WFG_K, BATCH, SECONDS = 1000, 250, 100, 0.03
Evaluate = Callable[[Floats], object]


def suite_of(problem: Problem) -> str:
    """Return the name of the problem's module. WFG41-48 stand apart, since neither peer has them."""
    return "wfg41-48" if re.fullmatch(r"wfg4\d", problem.name) else type(problem).__module__.split(".")[-1]


def instance(name: str) -> Problem | None:
    if name.startswith(("maf8", "maf9", "re", "cre", "app")):  # not scalable suites
        return None
    if name.startswith("tree"):
        channels = get_problem(name, data=np.ones((3, 12))).n_var // 3
        synthetic = np.random.default_rng(1).normal(100, 0.2, (N_VAR // channels, 4 * channels))
        return get_problem(name, data=synthetic)
    return get_problem(name, n_var=N_VAR, **({"k": WFG_K} if name.startswith("wfg") else {}))


def in_pymoo(problem: Problem) -> Evaluate | None:
    from pymoo.problems import get_problem as pymoo_problem

    sizes = {"n_var": N_VAR, "n_obj": problem.n_obj, **problem.settings}
    match suite_of(problem):
        case "dtlz" | "wfg":
            return pymoo_problem(problem.name, **sizes).evaluate
        case "zdt":
            return pymoo_problem(problem.name, n_var=N_VAR).evaluate
    return None


def in_pygmo(problem: Problem) -> Evaluate | None:
    import pygmo

    builders = {
        "dtlz": lambda number: pygmo.dtlz(number, N_VAR, problem.n_obj),
        "wfg": lambda number: pygmo.wfg(number, N_VAR, problem.n_obj, WFG_K),
        "zdt": lambda number: pygmo.zdt(number, N_VAR),
        "uf": lambda number: pygmo.cec2009(number, False, N_VAR),
    }
    if (suite := suite_of(problem)) not in builders:
        return None
    fitness = pygmo.problem(builders[suite](int(problem.name.removeprefix(suite)))).fitness
    return lambda X: [fitness(x) for x in X]


def rate(evaluate: Evaluate, X: Floats) -> float:
    """Return the evaluations per CPU second. A first, untimed call does any compiling."""
    evaluate(X[:1])
    start, count = time.process_time(), 0
    while (spent := time.process_time() - start) < SECONDS:
        evaluate(X)
        count += len(X)
    return count / spent


def main() -> None:
    peers = {"pymoo": in_pymoo, "pygmo": in_pygmo}
    peers = {peer: build for peer, build in peers.items() if importlib.util.find_spec(peer)}
    rates: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for problem in filter(None, map(instance, benchmarks())):
        X = np.random.default_rng(1).uniform(problem.lower, problem.upper, (BATCH, problem.n_var))
        suite = rates[suite_of(problem)]
        suite["ours"].append(rate(problem.evaluate, X))
        for peer, build in peers.items():
            if evaluate := build(problem):
                suite[peer].append(rate(evaluate, X))

    rows = []
    for name, suite in rates.items():
        ours = harmonic_mean(suite["ours"])
        leads = [ours / harmonic_mean(suite[peer]) if suite[peer] else None for peer in peers]
        rows.append((name, ours, min(suite["ours"]), *leads))
    show(
        f"Evaluations per second at {N_VAR} variables, in batches of {BATCH}. WFG has k = {WFG_K}.\n"
        "TREE's data is synthetic.",
        ("suite", "ours", "our slowest", *(f"times {peer}" for peer in peers)),
        rows,
    )
