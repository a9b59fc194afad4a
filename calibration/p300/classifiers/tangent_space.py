"""Covariance matrices as vectors, for a linear classifier.

pyRiemann has this too, but importing it would take a second.
"""

import numpy as np

from calibration.arrays import FloatArray


def tangent_space(covariances: FloatArray, reference: FloatArray) -> FloatArray:
    """Return the tangent vectors (n, d (d + 1) / 2) of `covariances` (n, d, d) at `reference`.

    For a covariance C and the reference R, it is the upper triangle of log(R^-1/2 C R^-1/2).
    Entries off the diagonal count twice, so a vector's length is the Riemannian distance from C
    to R (Barachant et al. 2012).
    """
    values, vectors = np.linalg.eigh(reference)
    whitening = vectors / np.sqrt(values) @ vectors.T
    values, vectors = np.linalg.eigh(whitening @ covariances @ whitening)
    logarithms = (vectors * np.log(values)[:, None, :]) @ vectors.transpose(0, 2, 1)
    rows, columns = np.triu_indices(len(reference))
    tangents: FloatArray = logarithms[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
    return tangents
