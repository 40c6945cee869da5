"""Which method an LP gets, and what takes over when that one stalls."""
