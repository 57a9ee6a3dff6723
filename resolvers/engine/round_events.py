"""Which changes make events. A round makes few, however large it is: see `rounds`."""

from resolvers.engine.status import Status
from resolvers.engine.task import Document, Task

STEPS_OF_A_ROUND = 20


def is_unseen(task: Task) -> bool:
    """Clients learn of a part of a round only once it has ended otherwise than in success."""
    if not task.brief or task.parent_key is None or task.stored_status.done:
        return False
    return task.status is Status.SUCCEEDED or not task.status.done


def is_announced(task: Task) -> bool:
    """Whether the change that is about to be stored makes an event."""
    if not task.is_news or is_unseen(task):
        return False
    if task.brief and task.driver is None and task.status is task.stored_status:
        return task.status.done or _step(task.progress) != _step(task.stored_progress)
    return True


def _step(progress: Document | None) -> int:
    return progress["done"] * STEPS_OF_A_ROUND // progress["total"] if progress else 0
