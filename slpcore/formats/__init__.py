"""Reading and writing models, stage files, solutions and checkpoints."""
