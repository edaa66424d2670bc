"""Values at and past the edges of what a number may be."""

NUMBERS = [
    *(0, -0.0, 1, -1, 0.5, 1 - 1e-16, 999, 1e6, -1e6, 1e9, 0.1 + 0.2, 12.345678),
    *(5e-324, 1e-300, 1e-18, 1e-9, 1e-8, 2**53, 2**63, 1e18, 1e30, 1e308),
]
WILD = [*NUMBERS, float("inf"), float("nan"), None, "1", [], 10**400]
