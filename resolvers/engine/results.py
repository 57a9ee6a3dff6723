"""What an operation ends with, as it is stored."""

from typing import Any, TypeVar

from pydantic import TypeAdapter

from resolvers.engine.task import Document

T = TypeVar("T")
_results: dict[str, TypeAdapter[Any]] = {}
_owners: dict[str, type] = {}


def result_type(model: type[T]) -> type[T]:
    """Lets a dataclass or model be stored as a result. Its name and fields are a stored format.

    If it is a `Reference`, clients get what its `bind(context)` returns.
    """
    owner = _owners.setdefault(model.__name__, model)
    if owner is not model:
        raise TypeError(f"{owner.__module__} already has a result named {model.__name__}")
    _results[model.__name__] = TypeAdapter(model)
    return model


def store_result(result: object) -> Document:
    name = type(result).__name__
    return {"type": name, "value": _results[name].dump_python(result, mode="json")}


def load_result(stored: Document) -> Any:
    return _results[stored["type"]].validate_python(stored["value"])
