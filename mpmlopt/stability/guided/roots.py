"""The few roots q of a banded quadratic eigenproblem that lie near a shift."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from mpmlopt.support.arrays import Array

# Up to this size a full product is quicker than the call of a sparse one.
_SMALL = 90


class Pencil:
    """constant + q·linear + q²·quadratic - Ω²·mass, from entries at `rows` and `columns`."""

    def __init__(self, rows: Array, columns: Array, *terms: Array) -> None:
        self.size = size = int(rows.max()) + 1
        self._width = width = int(np.abs(rows - columns).max())
        self._entries = rows, columns
        self._terms = np.array(terms, dtype=complex)
        # LAPACK's band storage, in Fortran's order, with room for the pivots' fill.
        self._slots = columns * (3 * width + 1) + 2 * width + rows - columns
        self._slopes = sparse.csr_array(
            (self._terms[1:3].ravel(), (np.tile(rows, 2), np.append(columns, columns + size))),
            shape=(size, 2 * size),
        )
        self._slopes.eliminate_zeros()
        if size <= _SMALL:
            self._slopes = self._slopes.toarray()

    def dense(self, root: complex) -> tuple[Array, Array]:
        """The stiffness at the wavenumber `root`, and the mass, as full matrices."""
        matrices = np.zeros((2, self.size, self.size), dtype=complex)
        matrices[:, *self._entries] = root ** np.arange(3) @ self._terms[:3], self._terms[3]
        return matrices[0], matrices[1]

    def roots_near(
        self,
        shift: complex,
        frequency: complex,
        is_wanted: Callable[[Array], Array],
        steps: range,
        tolerance: float,
    ) -> tuple[Array, Array]:
        """The wanted roots and their shapes (root, unknown), by shift-and-invert Arnoldi.

        The basis grows through the sizes in `steps`, until every wanted root has converged.
        Unlike ARPACK, it does not wait for the many unwanted roots that lie as near.
        """
        size, operator = self.size, self._inverted(shift, frequency)
        most = min(steps[-1], 2 * size)
        basis = np.empty((2 * size, most + 1), dtype=complex, order="F")
        hessenberg = np.zeros((most + 1, most), dtype=complex)
        # Two steps clear the start of the infinite roots of the singular quadratic term.
        start = operator(operator(_noise(2 * size)))
        basis[:, 0] = start / blas.dznrm2(start)
        for count in range(1, most + 1):
            vector, known = operator(basis[:, count - 1]), basis[:, :count]
            length = blas.dznrm2(vector)
            for _ in range(2):
                overlap = blas.zgemv(1, known, vector, trans=2)
                vector = blas.zgemv(-1, known, overlap, 1, vector, overwrite_y=True)
                hessenberg[:count, count - 1] += overlap
                before, length = length, blas.dznrm2(vector)
                if length > 0.3 * before:
                    break
            hessenberg[count, count - 1] = length
            is_last = count == most or length < 1e-13
            if count in steps or is_last:
                inverses, mixes = np.linalg.eig(hessenberg[:count, :count])
                inverses[np.abs(inverses) < 1e-9] = 1e-9
                roots = shift * (1 + 1 / inverses)
                converged = length * np.abs(mixes[-1]) < tolerance * np.abs(inverses) ** 2
                wanted = is_wanted(roots)
                if is_last or converged[wanted].all():
                    break
            basis[:, count] = vector / length
        found = wanted & converged
        return roots[found], (known[:size] @ mixes[:, found]).T

    def _inverted(self, shift: complex, frequency: complex) -> Callable[[Array], Array]:
        """The operator on (u, u·q/shift) whose eigenvalues are shift/(q - shift)."""
        size, width = self.size, self._width
        band = np.zeros(size * (3 * width + 1), dtype=complex)
        band[self._slots] = np.array([1, shift, shift**2, -(frequency**2)]) @ self._terms / -shift
        factors, pivots, _ = lapack.zgbtrf(
            band.reshape(size, -1).T, width, width, overwrite_ab=True
        )

        def apply(vector: Array) -> Array:
            result = vector.copy()
            result[size:] += vector[:size]
            result[size:] *= shift
            load = self._slopes @ result
            result[:size] = lapack.zgbtrs(factors, width, width, load, pivots, overwrite_b=True)[0]
            np.add(vector[:size], result[:size], out=result[size:])
            return result

        return apply


@cache
def _noise(size: int) -> Array:
    return np.random.default_rng(0).standard_normal(2 * size).view(complex)
