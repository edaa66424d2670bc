"""Reads the files that people save from spreadsheets and brokers' software."""
