"""Keeps the Python names of release 0.1.0 working, with a `DeprecationWarning`.

Nothing in Intertie uses them. This is in the lowest layer so that every layer can install it.
"""

import sys
import warnings
from collections.abc import Sequence
from enum import StrEnum
from functools import partial, wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any, TypeVar

T = TypeVar("T", bound=type)


def _moved(old: str, new: str, names: str) -> dict[str, str]:
    return {f"{old}.{name}": f"{new}.{name}" for name in names.split()}


MODULES = {
    **_moved("resolvers", "resolvers.base", "access background chunks errors eventual ids"),
    **_moved("resolvers", "resolvers.base", "lazy paging policy validation"),
    **_moved("resolvers", "resolvers.services", "cache events feed history links sites"),
    **_moved("resolvers", "resolvers.sources", "channels devices source"),
    **_moved("resolvers", "resolvers.fields", "placement"),
    **_moved("resolvers", "resolvers.runtime", "hub upkeep"),
    **_moved("resolvers.operations", "resolvers.engine", "callbacks dispatcher driver ledger"),
    **_moved("resolvers.operations", "resolvers.engine", "outcomes status task transitions worker"),
    "resolvers.alerts": "resolvers.fields.alerts",
    "resolvers.alerts.alert": "resolvers.fields.alerts",
    "resolvers.alerts.conditions": "resolvers.services.conditions",
    "resolvers.alerts.review": "resolvers.runtime.alert_review",
    "resolvers.episensor.collector": "resolvers.episensor.history_copier",
    "resolvers.episensor.setbacks": "resolvers.episensor.backoff",
    "resolvers.toa4.shelves": "resolvers.toa4.sample_index",
    "resolvers.toa4.sieve": "resolvers.toa4.filter_check",
    "gateway.endpoint.crowds": "gateway.endpoint.identical_queries",
}
"""Where each module that is gone went. `NAMES` has what went elsewhere."""

NAMES = {
    **_moved("gateway.endpoint.operation", __name__, "REMEMBERED_PAGE_SIZES"),
    **_moved("gateway.endpoint.size", __name__, "DEFAULT_PAGE PAGE_ARGUMENTS PAGE_FIELDS"),
    **_moved("gateway.endpoint.size", __name__, "PLAIN_LIST"),
    **_moved("resolvers.alerts.alert", "resolvers.services.alerts", "Alert KIND OpenAlerts TOPIC"),
    **_moved("resolvers.alerts.conditions", __name__, "AlertKind"),
    **_moved("resolvers.channels", "resolvers.services.history", "Reading"),
    **_moved("resolvers.devices", "resolvers.fields.devices", "DeviceFilter across list_devices"),
    **_moved("resolvers.devices", "resolvers.sources.rosters", "DeviceList Roster by_sort_key"),
    **_moved("resolvers.history", "resolvers.fields.readings", "Bucket MAX_BUCKETS ReadingEvent"),
    **_moved("resolvers.history", "resolvers.fields.readings", "follow_readings"),
    **_moved(
        "resolvers.operations.operation", "resolvers.engine.announcements", "KIND announcement"
    ),
    **_moved(
        "resolvers.operations.operation", "resolvers.engine.results", "result_type store_result"
    ),
    **_moved("resolvers.operations.submission", "resolvers.engine.outbox", "Job LONGEST_KEY"),
    **_moved("resolvers.policy", "resolvers.runtime.vendor_parts", "Thresholds"),
    **_moved("resolvers.tuoqiang.readouts", __name__, "REGISTERS_SECONDS"),
    **_moved("resolvers.tuoqiang.accounts", "resolvers.tuoqiang.recharges", "Recharge"),
    "connectors.tuoqiang.envelope.TurnedAway": "HttpRefusal",
    "gateway.endpoint.crowds.Crowds": "IdenticalQueries",
    "gateway.endpoint.crowds.FRONT_ROW": "MOST_AT_ONCE",
    "gateway.endpoint.quotas.Seats": "OpenSubscriptions",
    "gateway.endpoint.size.Survey": "enforce_size",
    "resolvers.background.Doorbell": "WakeSignal",
    "resolvers.background.Turnstile": "Broadcast",
    "resolvers.episensor.collector.Collector": "HistoryCopier",
    "resolvers.episensor.setbacks.Setbacks": "Backoff",
    "resolvers.intake.xlsx_parts.Survey": "SheetScan",
    "resolvers.operations.outcomes.after_hearing": "after_callbacks",
    "resolvers.operations.transitions.Exposure": "SendMarks",
    "resolvers.operations.transitions.expose": "mark_sent",
    "resolvers.operations.transitions.unexpose": "unmark_sent",
    "resolvers.toa4.archive.Archivist": "ArchiveLoader",
    "resolvers.toa4.shelves.Shelf": "TankSamples",
    "resolvers.toa4.shelves.Shelves": "SampleIndex",
    "resolvers.toa4.shelves.shelve": "group_by_tank",
    "resolvers.toa4.sieve.sift": "check_filter",
}
"""A new name with no dot is in the same module."""

MEMBERS = {
    "Driver": {"hear": "read_callbacks", "hears_at_once": "reads_callbacks_at_once"},
    "Task": {"exposed": "maybe_sent"},
}
"""Of the classes that are decorated with `keeps_old_members`."""


def _evict_in(feed: Any, transaction: Any, key: str = "") -> None:
    transaction.signal(feed._signal, key)


def _evict_elsewhere(feed: Any, *keys: str) -> Any:
    return feed.evict(*keys, here=False)


def _expire(feed: Any) -> None:
    feed._evicted(None)


METHODS: dict[str, dict[str, Any]] = {
    "Feed": {"evict_elsewhere": _evict_elsewhere, "evict_in": _evict_in, "expire": _expire}
}
"""The same for methods that another has replaced."""

AlertKind = StrEnum(  # type: ignore[misc]
    "AlertKind",
    {
        kind: kind
        for kind in """SOURCE_UNREACHABLE DEVICE_OFFLINE OUT_OF_SYNC LOW_BATTERY LOW_BALANCE
        METER_TEST_FAILED CLOCK_DRIFT ABNORMAL_OIL RETEST_OVERDUE OPERATION_UNCERTAIN
        STATUS_CONTRADICTED""".split()  # noqa: SIM905
    },
)
"""It had every vendor's kinds."""

# Of the estimate of an answer's cost. Answers are now counted.
DEFAULT_PAGE, PLAIN_LIST, REMEMBERED_PAGE_SIZES = 100, 10, 32
PAGE_ARGUMENTS, PAGE_FIELDS = ("first", "last"), ("nodes", "edges")
REGISTERS_SECONDS = 3600  # Meters' registers now follow their changes.

_TOUCHED = {"resolvers.operations", *MODULES, *(name.rpartition(".")[0] for name in NAMES)}


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _Forwarder(), is_package=name == "resolvers.alerts")
        if name in _TOUCHED and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _Forwarder(spec.loader)
            return spec
        return None


class _Forwarder(Loader):
    """Runs the module, if there still is one, and has it forward the names that it lacks."""

    def __init__(self, real: Loader | None = None) -> None:
        self._real = real

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_look_up, module.__name__)
        if self._real:
            self._real.exec_module(module)
        else:
            _warn(module.__name__, MODULES[module.__name__])

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


def _look_up(module: str, name: str) -> object:
    if new := NAMES.get(f"{module}.{name}"):
        home, _, new_name = new.rpartition(".")
        home = home or MODULES.get(module, module)
        if home != __name__:
            _warn(f"{module}.{name}", f"{home}.{new_name}")
        return getattr(import_module(home), new_name)
    if f"{module}.{name}" in MODULES:
        return import_module(f"{module}.{name}")
    if module in MODULES and name == "__all__":
        others = (old.rpartition(".") for old in NAMES)
        kept = (one for one in vars(import_module(MODULES[module])) if not one.startswith("_"))
        return [*kept, *(one for home, _, one in others if home == module)]
    if module not in MODULES or name.startswith("__"):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(import_module(MODULES[module]), name)


def keeps_old_members(cls: T) -> T:
    """The old names can be read and called, given to the constructor, and defined by subclasses."""
    owner: Any = cls
    renamed = MEMBERS.get(cls.__name__, {})

    for old, method in METHODS.get(cls.__name__, {}).items():
        setattr(cls, old, _OldMember(f"{cls.__name__}.{old}", "evict", method))
    for old, new in renamed.items():
        # The class's own, since an override under the old name may call `super()`.
        setattr(cls, old, _OldMember(f"{cls.__name__}.{old}", new, vars(cls)[new]))

    def init_subclass(subclass: type, /, **options: Any) -> None:
        super(owner, subclass).__init_subclass__(**options)
        for old, new in renamed.items():
            first = next(one for one in subclass.__mro__ if vars(one).keys() & {old, new})
            if new not in vars(first):
                _warn(f"{cls.__name__}.{old}", new)
                setattr(subclass, new, vars(first)[old])

    @wraps(init := owner.__init__)
    def init_with_old_keywords(instance: object, *arguments: object, **keywords: object) -> None:
        for old in renamed.keys() & keywords.keys():
            _warn(f"{cls.__name__}({old}=)", renamed[old])
            keywords[renamed[old]] = keywords.pop(old)
        init(instance, *arguments, **keywords)

    if renamed:
        owner.__init_subclass__, owner.__init__ = classmethod(init_subclass), init_with_old_keywords
    return cls


class _OldMember:
    def __init__(self, name: str, new: str, member: Any) -> None:
        self._name, self._new, self._member = name, new, member

    def __get__(self, instance: object, owner: type) -> object:
        if instance is not None:  # Whatever inspects a class reads all its members.
            _warn(self._name, self._new)
        member = self._member
        return member.__get__(instance, owner) if hasattr(member, "__get__") else member

    def __set__(self, instance: object, value: object) -> None:
        _warn(self._name, self._new)
        setattr(instance, self._new, value)


def _warn(old: str, new: str) -> None:
    warnings.warn(f"{old} is deprecated: use {new}.", DeprecationWarning, stacklevel=3)
