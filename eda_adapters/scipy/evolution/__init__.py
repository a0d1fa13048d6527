"""`minimize_global`: the arguments and conventions of `differential_evolution`."""
