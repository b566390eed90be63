rule plot_figure:
    input:
        steps_before("plot"),
        spec="results/{study}/work/figure.json",
    output:
        update("results/{study}/{study}.png"),
        update("results/{study}/{study}.pdf"),
        "results/{study}/work/steps/plot",
    log:
        "results/{study}/work/logs/plot.log",
    localrule: True
    conda:
        "environment.yaml"
    params:
        step=STEP,
    shell:
        "{params.step:q} plot {input.spec:q} --log {log:q}"


rule write_report:
    input:
        steps_before("report"),
        spec="results/{study}/work/resolved.json",
    output:
        update("results/{study}/study.json"),
        update("results/{study}/report.html"),
        "results/{study}/work/steps/report",
    log:
        "results/{study}/work/logs/report.log",
    localrule: True
    conda:
        "environment.yaml"
    params:
        step=STEP,
    shell:
        "{params.step:q} report {input.spec:q} --log {log:q}"
