"""The docs' own commands and configurations."""

import asyncio
import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

from tests.process import ROOT


def block(page, heading, language):
    """The first one under this heading."""
    text = (ROOT / "docs" / page).read_text().partition(f"# {heading}\n")[2]
    return re.search(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)[1]


async def shell(script, folder, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    process = await asyncio.create_subprocess_exec(
        *("sh", "-euc", script),
        cwd=folder,
        env=os.environ | {"PATH": path} | {name: str(one) for name, one in variables.items()},
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
    )
    out, err = await process.communicate()
    return SimpleNamespace(code=process.returncode, out=out.decode(), err=err.decode())
