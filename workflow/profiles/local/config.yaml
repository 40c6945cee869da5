# snakemake --profile workflow/profiles/local
cores: all
retries: 1
keep-going: true
rerun-incomplete: true
