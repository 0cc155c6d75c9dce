"""Which branches exist: each is found once, from the special points of those before it."""
