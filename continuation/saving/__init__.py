"""The file format of diagrams, which docs/results.md specifies."""
