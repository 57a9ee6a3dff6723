"""An MTS source's configuration."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from connectors.settings import Secret, SourceSettings


class MtsSettings(SourceSettings):
    needs_https = True
    url_advice = "end in /MTS"

    token: Secret | None = None
    username: str | None = None
    password: Secret | None = None
    status_calls_per_poll: Annotated[int, Field(ge=1)] = 10
    clock_skew_seconds: Annotated[float, Field(ge=0, le=86400)] = 300

    @model_validator(mode="after")
    def _one_way_in(self) -> Self:
        given = (bool(self.token), bool(self.username), bool(self.password))
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give either `token`, or both `username` and `password`")
        return self
