import sys

# As `python -m snakemake`, which spends a third of a dry run searching its imports for garbage.
SNAKEMAKE = (
    sys.executable,
    "-c",
    "import gc; gc.disable(); from snakemake.cli import main; gc.freeze(); gc.enable(); main()",
)
