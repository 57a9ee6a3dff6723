"""What a restore can leave behind a meter's own state."""

from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.records import Records
from resolvers.tuoqiang.accounts import Account

ADVICE = (
    "A meter refuses a recharge whose count is too low. Each payment that is found at the vendor "
    "puts the count right. Where one stays behind, set it with `meterAccountAdopt`."
)


async def counts(connection: AsyncConnection, source: str) -> dict[str, str]:
    """By meter, in words."""
    accounts = await Records(source, "account", Account).all(connection)
    return {key: _in_words(account) for key, account in accounts.items()}


def _in_words(account: Account) -> str:
    count = "the vendor's count" if account.count is None else f"count {account.count}"
    return count if account.number is None else f"{count} (account {account.number})"
