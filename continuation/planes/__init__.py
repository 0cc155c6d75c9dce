"""The whole plane of two parameters: all of its curves, and the regions between them."""
