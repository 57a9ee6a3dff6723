"""Decides whether what a selection made of a `WatchedList` may be kept until the list changes.

The list itself is still resolved for every request, with all the checks on the way to it. Its
encoding is kept only if no code ran to read it, and nothing in it can change unnoticed:

- each field reads a slot, of a `Watched` item, or one that is annotated `Final`;
- each value is immutable, or is an object whose selected fields pass the same test.

So a field that is a property or a resolver, and might read the clock, the caller or another object,
keeps its whole list from being kept. Nobody has to declare that.
"""

from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from inspect import get_annotations
from types import MemberDescriptorType, NoneType
from typing import Any, Final, get_origin

from graphql import TypeNameMetaFieldDef

from gateway.plans.bindings import Attribute
from gateway.plans.shape import Place
from resolvers.base.watched import WatchedList

_IMMUTABLE = {NoneType, str, int, float, bool, Decimal, date, datetime}


def can_be_kept(item: Place, items: WatchedList[Any]) -> bool:
    return all(_holds_still(item, one, watched=True) for one in items)


def _holds_still(place: Place, value: object, *, watched: bool = False) -> bool:
    class_: type = type(value)
    if value is None or not place.selections:
        return class_ in _IMMUTABLE or isinstance(value, Enum)
    if (selection := place.classes.get(class_)) is None:
        return False
    slots = _slots(class_, only_final=not watched)
    for each in selection.places:
        if each.field.definition is not TypeNameMetaFieldDef:
            binding = each.field.binding
            if not isinstance(binding, Attribute) or binding.name not in slots:
                return False
            if not _holds_still(each, getattr(value, binding.name)):
                return False
    return True


@lru_cache(maxsize=256)
def _slots(class_: type, *, only_final: bool) -> frozenset[str]:
    annotations = get_annotations(class_)
    return frozenset(
        name
        for name in dir(class_)
        if isinstance(getattr(class_, name, None), MemberDescriptorType)
        and (not only_final or get_origin(annotations.get(name)) is Final)
    )
