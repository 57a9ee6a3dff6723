"""The reads that the gateway makes by itself: after a payment, and before a reset."""

from collections.abc import Callable, Sequence

from connectors.store import Transaction
from connectors.tuoqiang.quantities import BALANCE, MAIN_REGISTER, Medium, Quantity
from resolvers.base.access import Caller, Scope
from resolvers.operations import Command, Job, Outbox, Priority, Task, load_result, read_tasks
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.drivers.reads import ReadDriver
from resolvers.tuoqiang.hardware import Hardware
from resolvers.tuoqiang.results import Balance, MeterReadout, ResetReceipt

AFTER_PAYMENT = Caller("balance after a payment", frozenset({Scope.OPERATE}))
BEFORE_RESET = Caller("balance before a reset", frozenset({Scope.OPERATE}))
LONGEST_WAIT_SECONDS = 120
"""How long a reset waits for its read, unless that is more than half of its life."""


class BalanceReads:
    """A reset's `state` has `read`, its read's key, and then `read_result` and `read_error`."""

    def __init__(
        self, outbox: Outbox, reads: ReadDriver, target: Callable[[Medium, str, str], Target]
    ) -> None:
        self._outbox = outbox
        self._reads = reads
        self._target = target

    async def after_payment(self, transaction: Transaction, payment: Task) -> None:
        command = self._command(payment, [Quantity.BALANCE], Priority.NORMAL)
        await self._outbox.put_in(transaction, AFTER_PAYMENT, command)

    async def still_reading(self, tasks: Sequence[Task]) -> list[Task]:
        """Those of them that are resets whose read has begun, and not ended."""
        begun = [task for task in tasks if "read" in task.state and not task.sends]
        reads = await self._outbox.ledger.by_keys([t.state["read"] for t in begun]) if begun else {}
        return [t for t in begun if (read := reads.get(t.state["read"])) and not read.status.done]

    async def is_read(self, transaction: Transaction, reset: Task) -> bool:
        """Whether the reset may go. The first call begins its read."""
        if (key := reset.state.get("read")) is None:
            life = int(min((reset.deadline - transaction.now) / 2, LONGEST_WAIT_SECONDS))
            if life < 1:
                return True
            main = MAIN_REGISTER[Hardware.of(reset).medium].quantity
            command = self._command(reset, [Quantity.BALANCE, main], Priority.URGENT)
            reset.state["read"] = (
                await self._outbox.put_in(transaction, BEFORE_RESET, command, life)
            ).key
            return False
        if read := (await read_tasks(transaction.connection, [key])).get(key):
            error = read.error and read.error["message"]
            reset.state |= {"read_result": read.result, "read_error": error}
        return read is None or read.status.done

    def _command(self, cause: Task, quantities: Sequence[Quantity], priority: Priority) -> Command:
        medium, address = Hardware.of(cause)
        job = self._reads.job(self._target(medium, cause.input["collector"], address), quantities)

        async def plan() -> Job:
            assert job is not None
            return job

        return Command(
            kind="meterRead", scope=Scope.OPERATE, input={}, plan=plan, priority=priority
        )


def reset_receipt(reset: Task) -> ResetReceipt:
    stored = reset.state.get("read_result")
    readout: MeterReadout = load_result(stored) if stored else MeterReadout([], [])
    balance = next((one for one in readout.values if one.register == BALANCE.key), None)
    if balance:
        reason = None
    elif stored and not reset.state["read_error"]:
        reason = "The meter gave no balance in money."
    else:
        reason = f"The meter could not be read first. {reset.state.get('read_error') or ''}".strip()
    return ResetReceipt(
        erased_balance=Balance(balance.value, balance.at) if balance else None,
        unknown_reason=reason,
        account_number=reset.state.get("account_number"),
        last_values=readout.values,
    )
