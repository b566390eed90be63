rule evaluate_points:
    """Work that stores no shots: exact rates, fixed weight, stopping rules, benchmarking and validation."""
    input:
        "results/{study}/work/steps/warm",
        spec="results/{study}/work/jobs/{job}.json",
    output:
        "results/{study}/work/done/{job}.evaluate",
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
        "{params.step:q} evaluate {input.spec:q} --log {log:q}"


rule time_simulators:
    """Timing claims every core, so that nothing runs beside it, and uses one."""
    input:
        "results/{study}/work/steps/warm",
        spec="results/{study}/work/jobs/{job}.json",
    output:
        "results/{study}/work/done/{job}.time",
    log:
        "results/{study}/work/logs/job-{job}.log",
    conda:
        "environment.yaml"
    threads: all_cores
    resources:
        mem_mb=planner.megabytes,
        runtime=planner.minutes,
    params:
        step=STEP,
    shell:
        "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1 "
        "{params.step:q} time {input.spec:q} --log {log:q}"
