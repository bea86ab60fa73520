"""The textbook integer program: a binary for each job over Horn's network, solved by HiGHS."""

import math

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array


def _arcs(release, deadline):
    """The slots' widths, and a job and a slot for each slot in each window."""
    grid = np.union1d(release, deadline)
    first = np.searchsorted(grid, release)
    count = np.searchsorted(grid, deadline) - first
    job = np.repeat(np.arange(len(release)), count)
    slot = np.arange(len(job)) - np.repeat(np.cumsum(count) - count - first, count)
    return np.diff(grid), job, slot


def textbook(jobs, machines, time_limit=None):
    """The worth on time that HiGHS finds, and its bound, both as it reports them.

    The variables are a binary for each job, then the work of each job in each slot of its window.
    A job's work adds up to its length if it is chosen, and a slot holds `machines` widths.
    """
    worth, free = jobs.worth * jobs.fits, jobs.ticks.length == 0
    at = np.flatnonzero(jobs.fits & ~free)
    certain = int(worth[free].sum())
    if not len(at):
        return certain, certain
    release, deadline, length = (column[at] for column in jobs.ticks)
    width, job, slot = _arcs(release, deadline)
    width, length = width / length.mean(), length / length.mean()  # HiGHS likes numbers near 1
    n, arc = len(at), len(at) + np.arange(len(job))
    ones, size = np.ones(len(job)), n + len(job)
    entries = np.append(-length, ones), (np.append(np.arange(n), job), np.arange(size))
    result = milp(
        np.append(-worth[at], 0 * ones),
        constraints=[
            LinearConstraint(coo_array(entries, (n, size)), 0, 0),
            LinearConstraint(
                coo_array((ones, (slot, arc)), (len(width), size)), 0, machines * width
            ),
        ],
        integrality=np.arange(size) < n,
        bounds=(0, np.append(np.ones(n), width[slot])),
        options={"mip_rel_gap": 0} | ({} if time_limit is None else {"time_limit": time_limit}),
    )
    value = 0 if result.x is None else int(worth[at][result.x[:n] > 0.5].sum())
    bound = int(worth[at].sum())
    if result.mip_dual_bound is not None and math.isfinite(result.mip_dual_bound):
        bound = min(bound, math.floor(1e-6 - result.mip_dual_bound))
    return certain + value, certain + max(value, bound)
