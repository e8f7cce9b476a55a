import numpy as np


def finite_difference(function, size, step=1e-6):
    """The central-difference Jacobian at zero of a function of a perturbation; its axis comes last."""
    columns = [(np.asarray(function(step * e)) - function(-step * e)) / (2 * step) for e in np.eye(size)]
    return np.stack(columns, axis=-1)
