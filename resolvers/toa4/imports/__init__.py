"""Imports of equipment, samples and monitor data.

`commands` takes rows from a file (`layouts`) or from `typed` input, and stores them as `chunks`.
The `driver` sends those one by one, and `receipts` says which rows got in.
"""
