"""The parts of the benchmarks that a new problem or a new message can break. Nothing here is timed."""

import pytest

from benchmarks.suites import instance, suite_of
from benchmarks.timing import python
from problems.catalog import benchmarks


def test_every_scalable_problem_is_built_and_has_a_suite():
    suites = {problem.name: suite_of(problem) for problem in filter(None, map(instance, benchmarks()))}
    named = [suites[name] for name in ("wfg4", "wfg41", "c1_dtlz1", "sparse_signal")]
    assert named == ["wfg", "wfg41-48", "cdtlz", "sparse_applications"]


def test_a_message_on_standard_error_is_no_part_of_a_result():
    assert python("-c", "import sys; print('Compiling', file=sys.stderr); print(1)") == "1\n"


def test_a_failed_process_shows_its_error():
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        python("-c", "1 / 0")
