# Only the tools around a job come from here, and only under --use-conda. The job itself runs in the Python that runs
# Snakemake, which holds qecsim-qudit; constraints.txt pins that environment.
channels: [conda-forge]
dependencies: [bash, coreutils]
