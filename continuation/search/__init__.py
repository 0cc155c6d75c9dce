"""Which solutions exist: one driver for every class of model, which it knows only as a `Dynamics`."""
