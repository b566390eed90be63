rule warm_kernels:
    """Compile the kernels once, so that the jobs find them in the cache."""
    input:
        spec=ancient("results/{study}/work/points.json"),
    output:
        "results/{study}/work/steps/warm",
    log:
        "results/{study}/work/logs/warm.log",
    localrule: True
    conda:
        "environment.yaml"
    params:
        step=STEP,
    shell:
        "{params.step:q} warm {input.spec:q} --log {log:q}"


rule sample_shots:
    """Store the shots of some tasks, as tallies."""
    input:
        "results/{study}/work/steps/warm",
        spec="results/{study}/work/jobs/{job}.json",
    output:
        "results/{study}/work/done/{job}.sample",
    log:
        "results/{study}/work/logs/job-{job}.log",
    conda:
        "environment.yaml"
    resources:
        mem_mb=planner.megabytes,
        runtime=planner.minutes,
    params:
        step=STEP,
    shell:
        "{params.step:q} sample {input.spec:q} --log {log:q}"
