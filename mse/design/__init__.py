"""From a model's name or formula to the arrays that modifiers and solvers work on."""
