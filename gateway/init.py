"""`intertie init`: writes a first configuration."""

import os
import secrets
from functools import partial
from pathlib import Path

TEMPLATE = Path(__file__).with_name("template.toml")


def write_config(path: Path) -> None:
    """The file holds a key, so it is private from its first moment. It is never overwritten."""
    text = TEMPLATE.read_text("utf-8").replace("<fresh key>", secrets.token_hex(32))
    with open(path, "x", encoding="utf-8", opener=partial(os.open, mode=0o600)) as file:
        file.write(text)
