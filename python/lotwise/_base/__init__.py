"""Helpers that know nothing of portfolios."""
