rule evaluate_points:
    """Work that stores no shots: exact rates, fixed weight, stopping rules, benchmarking and validation."""
    input:
        WARM,
        spec=JOB,
    output:
        WORK + "/done/{job}.evaluate",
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
        "{params.step:q} evaluate {input.spec:q} --log {log:q}"


rule time_simulators:
    """Timing claims every core, so that nothing runs beside it, and uses one."""
    input:
        WARM,
        spec=JOB,
    output:
        WORK + "/done/{job}.time",
    log:
        JOB_LOG,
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
