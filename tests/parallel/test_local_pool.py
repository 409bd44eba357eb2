import operator
import os
import time
from functools import partial

import psutil
import pytest
from systems import skip_on_windows

from selfish_herd_mesa.parallel.local_pool import map_in_background, open_local_pool


def test_outcomes_have_the_job_index_and_a_result_or_an_error():
    with open_local_pool(1) as pool:
        failure, success = pool(operator.truediv, 6, [0, 3])
    assert (failure.job, failure.result) == (0, None)
    assert failure.error == "ZeroDivisionError: division by zero"
    assert (success.job, success.result, success.error) == (1, 2, None)


@skip_on_windows("Windows has no such limit")
def test_the_pool_starts_under_a_low_limit_on_open_files():
    import resource

    soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    initial_count = psutil.Process().num_fds()
    resource.setrlimit(resource.RLIMIT_NOFILE, (initial_count + 3, hard_limit))
    results = []
    descriptor_counts = []
    try:
        with open_local_pool(2) as pool:
            for outcome in pool(operator.mul, -1, [-1, -2]):
                results.append(outcome.result)
                descriptor_counts.append(psutil.Process().num_fds())
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft_limit, hard_limit))
    assert sorted(results) == [1, 2]
    # Two descriptors for each worker, and one for each resource tracker.
    assert descriptor_counts[0] - initial_count <= 2 * 2 + 2


def test_background_jobs_start_eagerly_and_results_are_ordered(tmp_path, wait_until):
    directories = [tmp_path / name for name in "abc"]
    with map_in_background(os.mkdir, directories, 2) as results:
        wait_until(directories[0].exists)  # the worker runs the first job last
        assert list(results) == [None] * 3  # a repeated mkdir would raise
    with map_in_background(abs, [-3, -1, -2], 3) as results:
        assert list(results) == [3, 1, 2]


def test_a_background_job_that_fails_or_crashes_is_repeated_in_process():
    with map_in_background(int, ["1", "one"], 2) as results, pytest.raises(ValueError, match="one"):
        list(results)
    exit_if_worker = f"__import__('os').getpid() == {os.getpid()} or __import__('os')._exit(1)"
    with map_in_background(partial(eval, exit_if_worker), [{}, {}, {}], 2) as results:
        assert list(results) == [True] * 3


def test_exiting_the_context_kills_background_workers(wait_until):
    def get_workers():
        children = psutil.Process().children()
        return {child for child in children if "popen_loky" in " ".join(child.cmdline())}

    initial_workers = get_workers()
    with map_in_background(time.sleep, [600] * 4, 2):
        wait_until(lambda: get_workers() - initial_workers)
    assert get_workers() <= initial_workers
