"""For each vendor that takes files, its `KINDS`. They import nothing, so that --help is quick."""
