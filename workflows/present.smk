rule plot_figure:
    input:
        planner.tables_and_fits,
        spec=WORK + "/figure.json",
    output:
        update(FOLDER + "/{study}.png"),
        update(FOLDER + "/{study}.pdf"),
        WORK + "/steps/plot",
    log:
        WORK + "/logs/plot.log",
    localrule: True
    conda:
        "environment.yaml"
    params:
        step=STEP,
    shell:
        "{params.step:q} plot {input.spec:q} --log {log:q}"


rule write_report:
    input:
        planner.tables_and_fits,
        FOLDER + "/{study}.png",
        FOLDER + "/{study}.pdf",
        spec=WORK + "/resolved.json",
    output:
        update(FOLDER + "/study.json"),
        update(FOLDER + "/report.html"),
        WORK + "/steps/report",
    log:
        WORK + "/logs/report.log",
    localrule: True
    conda:
        "environment.yaml"
    params:
        step=STEP,
    shell:
        "{params.step:q} report {input.spec:q} --log {log:q}"
