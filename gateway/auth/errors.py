"""Why a credential was not accepted. The text is shown to clients, so it never quotes one."""


class Unauthenticated(Exception):
    """The credential is missing or wrong."""


class TokenExpired(Unauthenticated):
    def __init__(self) -> None:
        super().__init__("The token has expired. Get a new one and try again.")


class ProviderUnavailable(Unauthenticated):
    """The token may be good, so the client should keep it and try later."""

    def __init__(self) -> None:
        super().__init__("The identity provider's keys cannot be fetched. Try again shortly.")
