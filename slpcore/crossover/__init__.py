"""From an interior optimum to an optimal basis."""
