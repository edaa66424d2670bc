"""Reads an account from a broker's export, or from a plain list of holdings.

`tables` finds the tables, `layout` their columns, and `lines` what each row is. `checking` holds
the rows against the file's own values and totals, and `reading` sums them into an `Account`.
What differs between brokers is data, in `words`.
"""
