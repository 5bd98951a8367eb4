"""What the audit adds to a solve. Usage: python benchmarks/audit.py"""

import time
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest.mock import patch

from timing import heading, row, scratch

import wdnkit
from reference import bundled
from wdnkit.solvers.audit.state_audit import Audit
from wdnkit.solvers.audit.tank_balance import TankBalance
from wdnkit.solvers.epanet.project import Project

AUDIT = [(Audit, "check"), (TankBalance, "read"), (TankBalance, "check_limits"), (TankBalance, "check_step")]
ENGINE = [(Project, "run")]


@contextmanager
def stopwatch(methods):
    """Gives a list that gathers the seconds of each call to these methods."""
    spent = []

    def timed(method):
        def call(*arguments, **options):
            start = time.perf_counter()
            try:
                return method(*arguments, **options)
            finally:
                spent.append(time.perf_counter() - start)

        return call

    with ExitStack() as patches:
        for owner, name in methods:
            patches.enter_context(patch.object(owner, name, timed(getattr(owner, name))))
        yield spent


def measure(task, name, work):
    network = wdnkit.read(bundled(name))
    with stopwatch(AUDIT) as auditing, stopwatch(ENGINE) as in_engine:
        start = time.perf_counter()
        work(network)
        whole_s = time.perf_counter() - start
    audit_s = sum(auditing)
    row(f"{task} {name}", f"{audit_s / (whole_s - audit_s):.0%}", f"{audit_s / sum(in_engine):.0%}")


if __name__ == "__main__":
    with scratch():
        heading("task", "audit against the rest of the task", "against EPANET's own trials alone")
        for model in ("Net3", "L-TOWN", "Net6"):
            measure("extended run of", model, partial(wdnkit.simulate, quality="none"))
        measure("every hydrant of", "ky4", partial(wdnkit.fire_flow, jobs=1))
