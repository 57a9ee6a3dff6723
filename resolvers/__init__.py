"""How each field, command and stream is answered. Plain Python in and out."""

import connectors  # noqa: F401 (it installs the names of earlier releases)
