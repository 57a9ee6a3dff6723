"""The operations engine: one table, one state machine and one event log for every command.

`submission` stores a command, `dispatcher` hands what is due to a `worker`, which calls the
vendor's `Driver`; `transitions` says what its reports mean, and `ledger` commits that.
"""

from resolvers.operations.callbacks import deliver
from resolvers.operations.driver import Driver, Report, Reports
from resolvers.operations.operation import Operation, result_type
from resolvers.operations.status import Failure, FailureCode, Progress, Status
from resolvers.operations.submission import Command, Job, Options, submit
from resolvers.operations.task import Priority, Task
from resolvers.operations.turns import Load

__all__ = [
    "Command",
    "Driver",
    "Failure",
    "FailureCode",
    "Job",
    "Load",
    "Operation",
    "Options",
    "Priority",
    "Progress",
    "Report",
    "Reports",
    "Status",
    "Task",
    "deliver",
    "result_type",
    "submit",
]
