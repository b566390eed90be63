rule decode_shots:
    """Count one decoder's errors on stored shots."""
    input:
        planner.sampled_first,
        spec=JOB,
    output:
        WORK + "/done/{job}.decode",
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
        "{params.step:q} decode {input.spec:q} --log {log:q}"
