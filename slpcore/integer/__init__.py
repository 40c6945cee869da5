"""Models with integer columns: a plan from windows over the horizon, and a bound on its gap."""
