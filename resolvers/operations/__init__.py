"""Operations as requests submit, find, follow and cancel them.

This is also all that a vendor imports of the engine.
"""

from connectors.store.operations import Selection
from resolvers.engine import rounds
from resolvers.engine.announcements import operation_id
from resolvers.engine.callbacks import deliver
from resolvers.engine.driver import NEVER, Driver, Report, Reports, SourceAccess
from resolvers.engine.ledger import Ledger
from resolvers.engine.lookups import (
    last_seq,
    open_tasks_for,
    outcomes_of_parts,
    parts_of,
    payment_totals,
    read_tasks,
    scheduled_tasks_for,
    tasks_in_lane,
    uncertain_tasks,
    unsettled_tasks_mentioning,
)
from resolvers.engine.outbox import LONGEST_LIFE_SECONDS, Command, Job, Outbox
from resolvers.engine.results import load_result, result_type
from resolvers.engine.status import OPEN, Failure, FailureCode, Progress, Status
from resolvers.engine.task import Document, Priority, Task
from resolvers.engine.transitions import withdrawal_time
from resolvers.engine.turns import Load
from resolvers.operations.intervention import cancel
from resolvers.operations.operation import Operation, find_operation
from resolvers.operations.queries import as_seen, get_operation, list_operations
from resolvers.operations.submission import Options, start_of, submit

__all__ = [
    "LONGEST_LIFE_SECONDS",
    "NEVER",
    "OPEN",
    "Command",
    "Document",
    "Driver",
    "Failure",
    "FailureCode",
    "Job",
    "Ledger",
    "Load",
    "Operation",
    "Options",
    "Outbox",
    "Priority",
    "Progress",
    "Report",
    "Reports",
    "Selection",
    "SourceAccess",
    "Status",
    "Task",
    "as_seen",
    "cancel",
    "deliver",
    "find_operation",
    "get_operation",
    "last_seq",
    "list_operations",
    "load_result",
    "open_tasks_for",
    "operation_id",
    "outcomes_of_parts",
    "parts_of",
    "payment_totals",
    "read_tasks",
    "result_type",
    "rounds",
    "scheduled_tasks_for",
    "start_of",
    "submit",
    "tasks_in_lane",
    "uncertain_tasks",
    "unsettled_tasks_mentioning",
    "withdrawal_time",
]
