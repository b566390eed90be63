import sys

from snakemake.settings.enums import RerunTrigger

from qecsim_qudit.study.kinds import KINDS
from qecsim_qudit.study.rules import Rules
from qecsim_qudit.study.schema import study_files

STEP = [sys.executable, "-P", "-m", "qecsim_qudit.study.steps"]
planner = Rules(config)


wildcard_constraints:
    study="[^/]+",
    job="[0-9]+-[0-9]+",
    number="[1-9][0-9]*",


def study_targets(name):
    def targets(wildcards):
        # ./default or ./profiles/default takes the place of our profile, so what must not be lost is set here too.
        workflow.dag_settings.force_incomplete = True
        workflow.dag_settings.rerun_triggers = frozenset([RerunTrigger.MTIME])
        return planner.targets(name)

    return targets


def steps_before(step):
    return lambda wildcards: planner.earlier_steps(wildcards, step)


def last_pass(wildcards):
    return planner.last_pass(wildcards, checkpoints.plan_pass)


def all_cores(wildcards):
    return workflow.cores if workflow.local_exec else 1


onstart:
    # Snakemake's own lock would outlive a killed run. Each study holds one that does not.
    workflow.persistence.unlock()


onsuccess:
    planner.finish()
