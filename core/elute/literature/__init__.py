"""What open papers on essential oils report: each compound's index, and how often and with what it is found.

`library` reads the shipped statistics. `reports`, `consensus` and `occurrence` derive them from the papers' tables.
"""
