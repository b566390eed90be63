rule decode_shots:
    """Count one decoder's errors on stored shots."""
    input:
        planner.sampled_first,
        spec="results/{study}/work/jobs/{job}.json",
    output:
        "results/{study}/work/done/{job}.decode",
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
        "{params.step:q} decode {input.spec:q} --log {log:q}"
