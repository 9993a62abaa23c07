"""The errors and the warning of all three packages."""


class VmmsError(Exception):
    """Base class of every error that volterra-mms raises on purpose."""


class InputError(VmmsError, ValueError):
    """An argument, a formula or a file cannot be used."""


class AccuracyError(VmmsError, ArithmeticError):
    """A quantity could not be computed to its stated accuracy, or failed its cross-check."""


class ConvergenceError(VmmsError, ArithmeticError):
    """The nonlinear iteration of a time step did not converge."""


class VmmsWarning(UserWarning):
    """The result stands, but something about it deserves attention."""
