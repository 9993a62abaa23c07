"""From SymPy to numbers. Nothing here uses the stencils or weights of the solver."""
