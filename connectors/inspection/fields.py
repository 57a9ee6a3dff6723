"""Compares a vendor's records with the models that read them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import AliasChoices, BaseModel, ValidationError
from pydantic.fields import FieldInfo


def wire_names(*models: type[BaseModel]) -> set[str]:
    return {
        spelling
        for model in models
        for name, field in model.model_fields.items()
        for spelling in _spellings(name, field)
    }


def filled(record: Mapping[str, Any]) -> set[str]:
    return {key.strip() for key, value in record.items() if value not in (None, "")}


def misread(model: type[BaseModel], records: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """The fields for which a record is left out, and those that a lenient model drops."""
    for record in records:
        try:
            read = model.model_validate(record)
        except ValidationError as error:
            yield from (str(one["loc"][0]) for one in error.errors() if one["loc"])
            continue
        for name, field in model.model_fields.items():
            if getattr(read, name) is None:
                yield from (one for one in _spellings(name, field) if record.get(one))


def _spellings(name: str, field: FieldInfo) -> list[str]:
    alias = field.validation_alias
    choices = alias.choices if isinstance(alias, AliasChoices) else [alias or name]
    return [choice for choice in choices if isinstance(choice, str)]
