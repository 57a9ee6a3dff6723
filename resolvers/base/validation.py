"""Turns a mutation's input into a checked model, or into user errors that name the field."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from resolvers.base.errors import Refusal, UserError, UserErrorCode


class Input(BaseModel):
    """Fields are named as in GraphQL, in snake case. A validator's ValueError is the message."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True
    )


M = TypeVar("M", bound=BaseModel)


def rule(holds: Callable[[Any], object], message: str) -> AfterValidator:
    """For `Annotated`. The message follows the field's name: "must not be blank"."""

    def check(value: Any) -> Any:
        if not holds(value):
            raise ValueError(message)
        return value

    return AfterValidator(check)


def camel_case(name: str) -> str:
    """As the schema spells it. Pydantic's own would make "c2H2" of "c2h2"."""
    first, *rest = name.split("_")
    return first + "".join(map(str.capitalize, rest))


def camel_keys(document: Any) -> Any:
    """Stored JSON, with its keys as the schema spells them."""
    if isinstance(document, dict):
        return {camel_case(key): camel_keys(value) for key, value in document.items()}
    return [camel_keys(item) for item in document] if isinstance(document, list) else document


def validated(model: type[M], given: object, *field: str) -> M:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        errors = []
        for problem in error.errors(include_input=False):
            path = (*field, *(camel_case(str(part)) for part in problem["loc"]))
            message = problem["msg"].removeprefix("Value error, ").rstrip(".")
            name = next((part for part in reversed(path) if not part.isdigit()), None)
            text = f"{name}: {message}." if name else f"{message}."
            errors.append(UserError(UserErrorCode.INVALID, text, path or None))
        raise Refusal(errors) from None


def check_text(text: str, longest: int, *field: str) -> None:
    """For text that the gateway itself stores."""
    if not text.strip() or len(text) > longest or "\0" in text:
        message = f"{field[-1]}: must be 1 to {longest} characters, not blank, with no NUL."
        raise Refusal.of(UserErrorCode.INVALID, message, *field)
