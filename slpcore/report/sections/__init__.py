"""The parts of a report. Each module turns the runs into sentences, tables and figures."""
