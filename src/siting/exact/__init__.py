"""Mixed-integer models. The only package that imports a MIP solver."""
