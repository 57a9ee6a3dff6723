"""Commands that put money on prepaid meters."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.tuoqiang import results
from resolvers.tuoqiang.commands import money
from schema.commands import OperationPayload, Options, RequiredIdempotencyKey
from schema.declare import Info, answer, argument, field, mutation, narrows, output, resolved
from schema.payloads import Payload, UserError, payload, user_errors
from schema.tuoqiang.devices import CURRENCY, MeterBalance, PrepaidAccount
from schema.tuoqiang.reads import MeterValue

MeterId = Annotated[strawberry.ID, argument("A prepaid meter.")]
Amount = Annotated[Decimal, argument("In CNY: more than zero, and in whole cents.")]
UnitPrice = Annotated[
    Decimal | None,
    argument("In CNY for each m³ or kWh. A water meter that keeps a volume needs it."),
]


@output(results.RechargeReceipt)
class RechargeReceipt:
    """The result of `meterRecharge` and `meterAccountOpen`: the meter was credited."""

    amount: Decimal = field("What was paid.")
    currency: str = field(CURRENCY)
    account_number: str | None = field("The account that was credited.")
    recharge_count: int | None = field("The meter's count after it, unless the vendor keeps that.")
    credited_at: datetime = field("When the meter confirmed it.")


@output(results.ResetReceipt)
class ResetReceipt:
    """The result of `meterReset`: what the meter held, by a read just before."""

    erased_balance: MeterBalance | None = field("What was erased. Null if that is unknown.")
    unknown_reason: str | None = field("Why `erasedBalance` is null.")
    account_number: str | None = field("The account that was closed.")
    last_values: list[MeterValue] = field(
        "All that the read gave, for a final bill. Some water meters hold a volume, and no money."
    )


@output()
class PrepaidAccountPayload:
    """The answer to `meterAccountAdopt`."""

    account: PrepaidAccount | None = field("Null if it was refused.")
    user_errors: list[UserError] = user_errors()

    @resolved
    def warnings(self, root: strawberry.Parent[Payload]) -> list[str]:
        """What the caller should know, although it was recorded."""
        return answer(getattr(root.outcome, "warnings", ()))


@strawberry.type
class Mutation:
    @mutation(Scope.PAY)
    def meter_account_open(
        self,
        info: Info,
        meter_id: MeterId,
        account_number: Annotated[str, argument("Digits, of your own choice.")],
        amount: Amount,
        idempotency_key: RequiredIdempotencyKey,
        unit_price: Annotated[Decimal | None, argument("In CNY for each kWh.")] = None,
        options: Options = None,
    ) -> OperationPayload:
        """Opens an account on a new or reset electricity meter, with its first payment."""
        return payload(
            money.open_account(
                info.context, meter_id, account_number, amount, unit_price, idempotency_key, options
            )
        )

    @mutation(Scope.PAY)
    @narrows
    def meter_account_adopt(
        self,
        info: Info,
        meter_id: MeterId,
        recharge_count: Annotated[int, argument("The last count that the meter accepted.")],
        account_number: Annotated[str | None, argument("An electricity meter needs it.")] = None,
    ) -> PrepaidAccountPayload:
        """Records an account that was opened elsewhere, or corrects one. Nothing is sent.

        Refused while the meter has money that is not settled.
        """
        return payload(money.adopt_account(info.context, meter_id, account_number, recharge_count))

    @mutation(Scope.RECHARGE)
    def meter_recharge(
        self,
        info: Info,
        meter_id: MeterId,
        amount: Amount,
        idempotency_key: RequiredIdempotencyKey,
        unit_price: UnitPrice = None,
        options: Options = None,
    ) -> OperationPayload:
        """Puts money on a meter, once. That also restores a supply which was cut for arrears.

        A meter's payments go in order, and wait behind one that is UNCERTAIN. `pay` allows it too.
        """
        return payload(
            money.recharge(info.context, meter_id, amount, unit_price, idempotency_key, options)
        )

    @mutation(Scope.ADMIN)
    def meter_reset(
        self,
        info: Info,
        meter_id: MeterId,
        idempotency_key: RequiredIdempotencyKey,
        options: Options = None,
    ) -> OperationPayload:
        """Erases a meter's balance, account and count, and a water meter's usage too.

        It reads the meter first, and ends with a ResetReceipt. It is refused while the meter has
        money that is not settled.
        """
        return payload(money.reset(info.context, meter_id, idempotency_key, options))
