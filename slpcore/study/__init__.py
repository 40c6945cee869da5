"""Studies: from a YAML file to runs, tables and a report. `python -m slpcore.study` runs a step."""
