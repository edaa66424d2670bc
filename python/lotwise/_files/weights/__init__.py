"""Files of target weights."""
