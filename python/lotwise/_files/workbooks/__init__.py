"""Reads workbooks with what their cells show. Each form has its own library."""
