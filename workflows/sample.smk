rule warm_kernels:
    """Compile the kernels once, so that the jobs find them in the cache."""
    input:
        spec=ancient(WORK + "/points.json"),
    output:
        WARM,
    log:
        WORK + "/logs/warm.log",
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
        WARM,
        spec=JOB,
    output:
        WORK + "/done/{job}.sample",
    log:
        JOB_LOG,
    conda:
        "environment.yaml"
    resources:
        mem_mb=planner.megabytes,
        runtime=planner.minutes,
    params:
        step=STEP,
    shell:
        "{params.step:q} sample {input.spec:q} --log {log:q}"
