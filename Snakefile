# Every file configs/NAME.yaml is a target: `snakemake --cores 32 NAME`.
from snakemake.utils import min_version

min_version("9.20")


include: "workflows/common.smk"
include: "workflows/targets.smk"
include: "workflows/sample.smk"
include: "workflows/decode.smk"
include: "workflows/evaluate.smk"
include: "workflows/analyse.smk"
include: "workflows/present.smk"
