"""One folder per outside system, and the request layer that the vendors share."""

from connectors.renamed import install

install()
