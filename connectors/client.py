"""What every vendor's client has in common."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

from connectors.settings import SourceSettings
from connectors.transport import Transport

S = TypeVar("S", bound=SourceSettings)


class Client(ABC, Generic[S]):
    """Its methods are named for the vendor's concepts, and fail only with a `SourceError`."""

    settings_model: ClassVar[type[SourceSettings]]

    def __init__(self, settings: S, transport: Transport) -> None:
        self.settings = settings
        self.transport = transport

    @abstractmethod
    async def ping(self) -> None:
        """The cheapest call that the vendor allows us to repeat. Keeps health current."""

    @abstractmethod
    async def check(self) -> str:
        """Proves the address and the credentials, and says in a few words what answered."""
