# For conda users: create this environment, pip-install slpcore into it, and run Snakemake there.
# Jobs always use the Python that runs Snakemake, since the Snakefile itself imports slpcore.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
