"""The file format of diagrams, which docs/results.md specifies. Every name in a file is spelled out in this package."""
