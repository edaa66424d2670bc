"""What a solve gives: portfolios, orders, solutions and notes."""
