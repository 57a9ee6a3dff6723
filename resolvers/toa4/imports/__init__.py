"""Imports of equipment, samples and monitor data.

`commands` takes rows from a file (`layouts`) or from `typed` input, and stores them as `chunks`.
The `driver` sends those one by one; `receipts` says which rows got in, and `report` adds that up.
"""
