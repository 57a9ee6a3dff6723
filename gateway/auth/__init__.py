"""Turns a client's credential into a Caller."""

from gateway.auth.authenticator import Authenticator
from gateway.auth.errors import ProviderUnavailable, TokenExpired, Unauthenticated

__all__ = ["Authenticator", "ProviderUnavailable", "TokenExpired", "Unauthenticated"]
