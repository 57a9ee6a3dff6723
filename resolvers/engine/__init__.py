"""The operations engine: one table, one state machine and one event log for every command.

`outbox` stores a command, `turns` says when it may go, and `dispatcher` hands what is due to a
`worker`, which calls the vendor's `Driver`. `transitions` says what the driver's reports mean, and
`ledger` commits that. Vendors reach all this through `resolvers.operations`.
"""
