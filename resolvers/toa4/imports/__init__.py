"""Imports of equipment, samples and monitor data.

`commands` takes rows from `files` (by `layouts` and vocabulary.toml) or from `typed` input, checks
them (`same_record`, `plausibility`), and stores them as `chunks`.
The `driver` sends those one by one, and `receipts` says which rows got in.
"""
