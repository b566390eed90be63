# Snakemake reads this by itself. Its own lock would outlive a killed run, so each study holds one that does not.
nolock: true
rerun-incomplete: true
# Whatever a step depends on is written to its spec file, which changes only when that does.
rerun-triggers: mtime
scheduler: greedy
