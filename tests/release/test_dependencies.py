import ast
import json
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.process import ROOT

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
EXTRAS = PYPROJECT["project"]["optional-dependencies"]
FOR_USERS = [*PYPROJECT["project"]["dependencies"], *EXTRAS["tracing"], *EXTRAS["notifications"]]


def names_in(requirements):
    return {re.match(r"[\w-]+", one)[0].lower().replace("_", "-") for one in requirements}


def imports_in(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_whatever_the_product_imports_is_a_declared_dependency():
    imported = {name.partition(".")[0] for package in PACKAGES for name in imports_in(package)}
    providers, declared = packages_distributions(), names_in(FOR_USERS)

    undeclared = {
        module
        for module in imported - sys.stdlib_module_names - set(PACKAGES)
        if not names_in(providers.get(module, ())) & declared
    }

    assert undeclared == set()


def test_the_lock_file_has_every_dependency_and_no_address():
    lock = (ROOT / "requirements.lock").read_text()

    assert names_in([*FOR_USERS, *EXTRAS["dev"]]) <= names_in(lock.splitlines()), "run scripts/lock"
    assert "://" not in lock


def test_the_lock_file_of_the_clients_has_no_download_address():
    packages = json.loads((ROOT / "clients" / "package-lock.json").read_text())["packages"]

    assert packages
    assert [name for name, package in packages.items() if "resolved" in package] == []
