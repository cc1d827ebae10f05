import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Annotated, Any, ClassVar

import numpy as np

from algorithms.core.evaluator import Evaluator
from algorithms.core.optimiser import LatticeSized
from algorithms.core.parameters import Count, Positive, Range, Tunable
from algorithms.core.population import Pool, Population
from algorithms.kernels.decomposition import Mating, Subproblems, neighbourhoods, offspring_rows
from algorithms.kernels.records import Mutation, members_of
from algorithms.kernels.rng import new_key
from algorithms.operators import Mutating
from algorithms.optimisers.moead_dva.analysis import distance_variables, interacting_groups
from algorithms.optimisers.moead_dva.generations import Subspace, decomposed_generation, group_generation
from moea_runtime.arrays import Ints

LOCAL_MATING = 0.9
STRIDES = np.array([(math.sqrt(5) - 1) / 2, math.sqrt(2), math.sqrt(3)])
"""Irrational steps that spread the second to fourth diverse variable evenly."""


@dataclass(frozen=True, kw_only=True)
class MOEADVA(LatticeSized, Mutating):
    """MOEA/DVA: analyses the variables, converges group by group, and spreads by MOEA/D.

    Ma, Liu, Qi, Wang, Li, Jiao, Yin and Gong, IEEE TEVC 20(2), 2016. The details follow PlatEMO 1.6,
    which has the code of all stages; its switch to the last is turned off, and later versions drop it.
    Every stage has one member for each weight vector of the last.

    1. Sweeps of `nca` samples tell distance variables from diverse ones, and `nia` trials of every pair
       group the distance variables. That takes nca·D + 1.5·nia·D(D − 1) evaluations: nine million at
       D = 1000. A smaller budget ends here, and the answer is the population as the trials left it.
    2. Each member lowers the sum of its objectives by DE of scale `f`, one group at a time, until two
       passes over the groups gain less than `threshold` per member. None is 0.01 at M = 2, and else 0.03.
    3. MOEA/D with DE and the function max |f − ideal|/w spends the rest on all variables.

    Departures from PlatEMO:
    - `p_m` is 1/D in the groups too, as the FDV paper states. PlatEMO mutates half a variable per group.
    - Up to four diverse variables are spread by a grid and irrational strides, in place of a uniform
      design, and the first population is evaluated again. More than four stay random.
    - Successive trials go to distinct members, so that they are evaluated in batches.
    - A neighbourhood includes its own member, and each subproblem starts from the member that suits it best.
    - Less violation wins every comparison. The sweeps ignore constraints.
    """

    revision: ClassVar[int] = 2

    nca: Annotated[int, Range(2), Tunable(2, 50, log=True)] = 20
    nia: Annotated[Count, Tunable(1, 10, log=True)] = 6
    f: Annotated[Positive, Tunable(0.1, 1)] = 0.5
    threshold: Positive | None = None

    def evolve(
        self, evaluator: Evaluator, population: Population, rng: np.random.Generator
    ) -> Iterator[Population]:
        is_distance = distance_variables(evaluator, self.nca, rng)
        diverse = np.flatnonzero(~is_distance)
        population = _spread(evaluator, population, diverse)
        yield population
        population, groups = yield from interacting_groups(evaluator, population, is_distance, self.nia, rng)
        mating = Mating(neighbourhoods(population.buffer[np.ix_(population.rows, diverse)]), LOCAL_MATING)
        population = yield from self.converge(evaluator, population, groups, mating, rng)
        yield from self.decompose(evaluator, population, rng)

    def converge(
        self,
        evaluator: Evaluator,
        population: Population,
        groups: list[Ints],
        mating: Mating,
        rng: np.random.Generator,
    ) -> Generator[Population, None, Population]:
        """Stage 2, the paper's subcomponent optimisation."""
        subcomponents, trial = [self._subspace(evaluator.pool, group) for group in groups], evaluator.trial()
        utility, threshold = math.inf, self._threshold(evaluator.problem.n_obj)
        while utility >= threshold and evaluator.remaining:
            before = population.F.sum()
            for group in takewhile(lambda _: evaluator.remaining, 2 * subcomponents):
                population, offspring = (
                    population[:],
                    offspring_rows(trial, evaluator.at_most(len(population))),
                )
                evaluator.serve(
                    group_generation(members_of(population), group, mating, offspring, new_key(rng)), trial
                )
                yield population
            utility = (before - population.F.sum()) / len(population)
        return population

    def decompose(
        self, evaluator: Evaluator, population: Population, rng: np.random.Generator
    ) -> Iterator[Population]:
        """Stage 3, the paper's uniformity optimisation."""
        trial, W = evaluator.trial(), self.reference_vectors(evaluator.problem.n_obj)
        ideal, least_violating = population.F.min(axis=0), population.violation == population.violation.min()
        costs = ((population.F - ideal) / W[:, None]).max(axis=2)
        population = population[np.where(least_violating, costs, np.inf).argmin(axis=1)]
        subproblems, mating = Subproblems(ideal, 1 / W), Mating(neighbourhoods(W), LOCAL_MATING)
        space = self._subspace(evaluator.pool, np.arange(evaluator.problem.n_var))
        while evaluator.remaining:
            population, offspring = population[:], offspring_rows(trial, evaluator.at_most(len(W)))
            steps = decomposed_generation(
                members_of(population), subproblems, space, mating, offspring, new_key(rng)
            )
            evaluator.serve(steps, trial)
            yield population

    def _subspace(self, pool: Pool, variables: Ints) -> Subspace:
        lower, upper = pool.lower[variables], pool.upper[variables]
        mutation = Mutation(lower, upper, self.mutation_rate(len(pool.lower)), self.eta_m)
        return Subspace(variables, self.f, mutation)

    def _threshold(self, n_obj: int) -> float:
        return self.threshold or (0.01 if n_obj == 2 else 0.03)

    def _implied(self, n_obj: int | None, n_var: int | None) -> dict[str, Any]:
        return super()._implied(n_obj, n_var) | {"threshold": n_obj and self._threshold(n_obj)}


def _spread(evaluator: Evaluator, population: Population, diverse: Ints) -> Population:
    """The population with its diverse variables spread evenly, as far as the budget allows."""
    if not 1 <= len(diverse) <= 1 + len(STRIDES):
        return population
    X, member, pool = population.X, np.arange(len(population)), evaluator.pool
    shares = np.column_stack([member / member[-1], np.outer(member, STRIDES) % 1])[:, : len(diverse)]
    X[:, diverse] = pool.lower[diverse] + shares * (pool.upper - pool.lower)[diverse]
    spread = evaluator(X)
    return spread + population[len(spread) :]
