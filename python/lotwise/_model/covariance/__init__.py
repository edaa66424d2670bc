"""How prices move together: the covariance matrix, and its estimation from prices."""
