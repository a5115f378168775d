"""Results come back from forked workers whole and in order, by whichever way is open."""

import os
import resource
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jonesinterp.runtime.forking import forked_workers
from jonesinterp.runtime.workspace import Workspace

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers fork only on Linux")

# Each file in memory gets several results in turn, longer and shorter ones.
LENGTHS = [300_000, 0, 5, 70_000, 1, 400_000, 2, 9_000, 0, 250_000, 3, 8]


def counted_from(length):
    return os.getpid(), np.arange(length) + length


def check_results_of_forks():
    with Workspace(threads=2, may_fork=True) as workspace:
        results = list(workspace.map(counted_from, LENGTHS, fork_safe=True))
    for length, (worker, numbers) in zip(LENGTHS, results, strict=True):
        assert worker != os.getpid()
        assert_array_equal(numbers, np.arange(length) + length)


def test_results_come_back_through_files_in_memory():
    check_results_of_forks()


def test_results_come_back_without_files_in_memory(monkeypatch):
    monkeypatch.delattr(os, "memfd_create", raising=False)
    check_results_of_forks()


def test_results_come_back_if_they_are_larger_than_a_file_may_be():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def under_a_limit(length):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
        return np.arange(length)

    with forked_workers(2, under_a_limit, most_pending=1) as submit:
        for length in LENGTHS:
            assert_array_equal(submit(length)(), np.arange(length))


def test_a_workers_error_reaches_the_caller_and_no_file_stays_open():
    before = len(os.listdir("/proc/self/fd"))
    with Workspace(threads=2, may_fork=True) as workspace, pytest.raises(ZeroDivisionError):
        list(workspace.map(lambda length: 1 // length, LENGTHS, fork_safe=True))
    assert len(os.listdir("/proc/self/fd")) <= before
