"""One family of cycles: its first orbit, its steps and its ends."""
