"""The reductions, by the names under which they are counted. docs/presolve.md explains each."""

RULES = (
    "redundant rows",
    "one-entry rows",
    "forcing rows",
    "parallel rows",
    "binding rows",
    "fixed columns",
    "unopposed columns",
    "releasing columns",
    "dominated columns",
    "slack columns",
    "parallel columns",
    "paired columns",
    "defined columns",
    "replaced columns",
)
(
    REDUNDANT,
    ONE_ENTRY,
    FORCING,
    PARALLEL_ROW,
    BINDING,
    FIXED,
    UNOPPOSED,
    RELEASING,
    DOMINATED,
    SLACK,
    PARALLEL_COLUMN,
    PAIRED,
    DEFINED,
    REPLACED,
) = range(len(RULES))
