"""Why a model has no optimum."""
