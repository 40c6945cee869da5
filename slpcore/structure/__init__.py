"""Finding the stages in a bare LP."""
