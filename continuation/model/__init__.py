"""The `Model` that users build, and the `Field` that is one prepared for a computation."""
