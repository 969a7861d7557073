"""One PU's arithmetic in conjugate gradients, between the moments at which PUs communicate."""

from typing import Any

import numpy as np


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Without BLAS, whose threads would take the cores of other ranks."""
    return float(np.einsum("i,i", a, b))


class LocalCG:
    """Starts from x = 0. An iteration is `multiply`, `descend` and `turn`.

    With a `ridge` it solves the normal equations, and the ghosts of `product` must then go to their owners.
    """

    def __init__(self, matrix: Any, rhs: np.ndarray, ridge: float | None = None) -> None:
        self.matrix, self.ridge, self._transposed = matrix, ridge, matrix.T
        self.x, self.residual = np.zeros(len(rhs)), rhs.copy()
        self.with_ghosts = np.zeros(matrix.shape[1])
        self.direction = self.with_ghosts[: len(rhs)]
        self.direction[:] = rhs
        self.product, self._scratch = np.zeros(len(rhs)), np.zeros(len(rhs))

    def spmv(self) -> None:
        self.product = self.matrix @ self.with_ghosts

    def multiply(self) -> float:
        """Returns this PU's part of the curvature along the direction."""
        self.spmv()
        if self.ridge is None:
            return dot(self.direction, self.product)
        curvature = dot(self.product, self.product) + self.ridge * dot(self.direction, self.direction)
        self.product = self._transposed @ self.product
        self.product[: len(self.x)] += np.multiply(self.direction, self.ridge, out=self._scratch)
        return curvature

    def descend(self, alpha: float) -> float:
        """Returns this PU's part of the squared residual."""
        self.x += np.multiply(self.direction, alpha, out=self._scratch)
        self.residual -= np.multiply(self.product[: len(self.x)], alpha, out=self._scratch)
        return dot(self.residual, self.residual)

    def turn(self, beta: float) -> None:
        self.direction *= beta
        self.direction += self.residual
