"""The fast method for long horizons: overlapping windows and a warm finish."""
