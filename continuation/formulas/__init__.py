"""A model's text: parsed into trees, then made SymEngine expressions with exact derivatives."""
