import sys

from qecsim_qudit.study import workflow as planner
from qecsim_qudit.study.kinds import KINDS
from qecsim_qudit.study.schema import study_files

STEP = [sys.executable, "-P", "-m", "qecsim_qudit.study.steps"]


wildcard_constraints:
    study="[^/]+",
    job="[0-9a-f]+",


def study_targets(name):
    return lambda wildcards: planner.targets(name)


def all_cores(wildcards):
    return workflow.cores if workflow.local_exec else 1


onsuccess:
    if not planner.quiet:
        planner.finish()
