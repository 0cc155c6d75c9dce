"""Stimuli and events: when a model switches, what jumps then, and the model with its time frozen."""
