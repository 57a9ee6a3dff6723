"""The mutations of prepaid meters: each checks, normalises and submits."""
