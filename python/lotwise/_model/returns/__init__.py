"""Uncertain returns."""
