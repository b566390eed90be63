checkpoint plan_pass:
    """Plan what the last jobs left: the rest of a long point, or the shots that a stopping rule turns out to need."""
    input:
        planner.earlier_jobs,
    output:
        "results/{study}/work/passes/{number}.json",
    log:
        "results/{study}/work/logs/job-plan-{number}.log",
    localrule: True
    conda:
        "environment.yaml"
    params:
        step=STEP,
    shell:
        "{params.step:q} pass {output:q} --log {log:q}"


# update() keeps the old file until its atomic replacement is there. After a failure the old file looks new, so each
# step also leaves a stamp, which is then missing.
for kind in dict.fromkeys(KINDS.values()):

    rule:
        name:
            f"tabulate_{kind.package}"
        input:
            last_pass,
            spec="results/{study}/work/points.json",
        output:
            [update(f"results/{{study}}/{table}") for table in kind.tables],
            f"results/{{study}}/work/steps/tabulate-{kind.package}",
        log:
            "results/{study}/work/logs/tabulate.log",
        localrule: True
        conda:
            "environment.yaml"
        params:
            step=STEP,
        shell:
            "{params.step:q} tabulate {input.spec:q} --log {log:q}"


rule fit_curves:
    input:
        steps_before("fit"),
        spec="results/{study}/work/fit.json",
    output:
        update("results/{study}/fits.csv"),
        "results/{study}/work/steps/fit",
    log:
        "results/{study}/work/logs/fit.log",
    localrule: True
    conda:
        "environment.yaml"
    params:
        step=STEP,
    shell:
        "{params.step:q} fit {input.spec:q} --log {log:q}"
