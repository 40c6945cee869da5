"""From tables to findings, figures and pages."""
