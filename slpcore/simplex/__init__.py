"""The only package that imports highspy."""
