"""From a table of past prices to a covariance matrix."""
