import numpy as np
import pytest

from algorithms import Evaluator, get_algorithm, minimize
from algorithms.kernels.decomposition import Mating, neighbourhoods
from algorithms.optimisers.moead_dva.analysis import distance_variables, interacting_groups
from orchestrator.indicators import score
from problems import from_function, get_problem
from problems.lattice import lattice


def linked(X):
    """Variable 0 is a position. 1, 2 and 4 interact through 2, as do 3 and 6. Variable 5 stands alone."""
    g = (X[:, 1] - X[:, 2]) ** 2 + (X[:, 2] - X[:, 4]) ** 2 + (X[:, 3] - X[:, 6]) ** 2 + (X[:, 5] - 0.2) ** 2
    return np.column_stack([X[:, 0] + g, 1 - X[:, 0] + g])


def start():
    evaluator, rng = (
        Evaluator(from_function(linked, np.zeros(7), np.ones(7)), 10**6),
        np.random.default_rng(1),
    )
    return evaluator, evaluator.sample(20, rng), rng


def outcome(generator):
    try:
        while True:
            next(generator)
    except StopIteration as end:
        return end.value


def test_sweeps_tell_the_distance_variables_of_dtlz2():
    evaluator = Evaluator(get_problem("dtlz2", n_obj=3, n_var=12), 10**6)
    assert distance_variables(evaluator, 20, np.random.default_rng(1)).tolist() == [False] * 2 + [True] * 10
    assert evaluator.ledger.spent == 20 * 12


def test_trials_find_the_groups_and_improve_the_distance_variables_alone():
    evaluator, before, rng = start()
    X = before.X
    after, groups = outcome(interacting_groups(evaluator, before, np.arange(7) > 0, 40, rng))
    assert sorted(group.tolist() for group in groups) == [[1, 2, 4], [3, 6], [5]]
    assert evaluator.ledger.spent == 20 + 3 * 40 * 21
    assert (after.F < before.F).all()
    np.testing.assert_array_equal(after.F, linked(after.X))
    np.testing.assert_array_equal(after.X[:, 0], X[:, 0])
    np.testing.assert_array_equal(before.X, X)


def test_the_group_search_changes_its_group_alone_and_only_for_the_better():
    evaluator, before, rng = start()
    mating = Mating(neighbourhoods(before.X[:, :1].copy(), 5), 0.9)
    after = next(get_algorithm("moead_dva").converge(evaluator, before, [np.array([3, 6])], mating, rng))
    changed = after.X != before.X
    assert changed.any(axis=0).nonzero()[0].tolist() == [3, 6]
    np.testing.assert_array_equal(after.F.sum(axis=1) < before.F.sum(axis=1), changed.any(axis=1))
    np.testing.assert_array_equal(after.F, linked(after.X))


def test_a_budget_that_covers_all_stages_reaches_the_igd_of_the_ideal_lattice():
    problem = get_problem("dtlz2", n_obj=3, n_var=30)
    result = minimize(problem, get_algorithm("moead_dva", pop_size=91), 100_000)
    ideal = lattice(3, 91) / np.linalg.norm(lattice(3, 91), axis=1, keepdims=True)
    assert score("igd", result.F, problem) < 1.3 * score("igd", ideal, problem)


def test_the_analysis_has_one_member_for_each_weight_vector():
    # At 3 objectives, 15 divisions give 136 vectors, and 16 would give 153.
    problem = get_problem("dtlz2", n_obj=3, n_var=30)
    rounded, exact = (minimize(problem, get_algorithm("moead_dva", pop_size=n), 2000) for n in (150, 136))
    assert rounded.pop_size == 136
    np.testing.assert_array_equal(rounded.X, exact.X)


def test_an_analysis_cut_off_at_the_budget_agrees_with_the_published_igd():
    # Yang et al., the FDV paper, Table IV.
    problem = get_problem("dtlz2", n_obj=2, n_var=500)
    result = minimize(problem, get_algorithm("moead_dva"), 250_000)
    assert score("igd", result.F, problem) == pytest.approx(15.805, rel=0.1)
