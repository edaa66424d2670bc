"""Files of price history."""
