"""A sparse LDL' without pivoting. It knows of cliques and signs, and nothing of LPs."""
