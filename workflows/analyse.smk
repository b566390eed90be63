# update() keeps the old file until its atomic replacement is there. After a failure the old file looks new, so each
# step also leaves a stamp, which is then missing.
for kind in dict.fromkeys(KINDS.values()):

    rule:
        name:
            f"tabulate_{kind.package}"
        input:
            planner.finished_jobs,
            spec=WORK + "/points.json",
        output:
            [update(f"{FOLDER}/{table}") for table in kind.tables],
            WORK + "/steps/tabulate-" + kind.package,
        log:
            WORK + "/logs/tabulate.log",
        localrule: True
        conda:
            "environment.yaml"
        params:
            step=STEP,
        shell:
            "{params.step:q} tabulate {input.spec:q} --log {log:q}"


rule fit_curves:
    input:
        planner.tables,
        spec=WORK + "/fit.json",
    output:
        update(FOLDER + "/fits.csv"),
        WORK + "/steps/fit",
    log:
        WORK + "/logs/fit.log",
    localrule: True
    conda:
        "environment.yaml"
    params:
        step=STEP,
    shell:
        "{params.step:q} fit {input.spec:q} --log {log:q}"
