"""What `--kind` can be, beside readings. A vendor that takes files has a module in `vendors/`."""

from dataclasses import dataclass
from importlib import import_module
from pkgutil import iter_modules

from gateway.importing import vendors


@dataclass(frozen=True, kw_only=True)
class FileKind:
    vendor: str
    """As the schema's `Vendor` spells it."""
    mutation: str
    result: str
    """Selects `accepted` and `rejected { line reason }` of an operation's result."""
    appends_only: str | None = None
    """Why `--mode` is refused, if it is."""
    previews_refusals: bool = False
    """Whether its mutation takes `previewIfRefused`."""


def file_kinds() -> dict[str, FileKind]:
    modules = (
        import_module(f"{vendors.__name__}.{one.name}") for one in iter_modules(vendors.__path__)
    )
    kinds: dict[str, FileKind] = {}
    for module in modules:
        if taken := kinds.keys() & module.KINDS.keys():
            raise TypeError(f"{module.__name__}: another vendor has the kind {min(taken)}.")
        kinds |= {name: FileKind(**given) for name, given in module.KINDS.items()}
    return kinds


READINGS = "readings"
KINDS = file_kinds()
