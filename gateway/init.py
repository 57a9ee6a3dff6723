"""`intertie init`: writes a first configuration."""

import os
import secrets
from functools import partial
from pathlib import Path

from gateway.config import ConfigError

TEMPLATE = Path(__file__).with_name("template.toml")


def write_config(path: Path) -> None:
    """The file holds a key, so it is private from its first moment."""
    text = TEMPLATE.read_text("utf-8").replace("<fresh key>", secrets.token_hex(32))
    try:
        with open(path, "x", encoding="utf-8", opener=partial(os.open, mode=0o600)) as file:
            file.write(text)
    except FileExistsError:
        raise ConfigError(
            f"{path}: exists already, and is left as it is. Name another file with --config."
        ) from None
    except OSError as error:
        raise ConfigError(
            f"{path}: cannot be written ({error.strerror}). Check --config."
        ) from None
