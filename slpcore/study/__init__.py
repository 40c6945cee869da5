"""Run records, tables, figures and reports."""
