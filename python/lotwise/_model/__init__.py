"""What the user states: returns, securities, markets, limits, objectives and solver settings."""
