"""Storage and migrations: the only place with SQL.

Each module offers plain functions over a connection; `Ledger.read` and `Ledger.write` run one
inside a transaction.
"""
