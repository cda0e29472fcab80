"""Picking the largest entries of a vector. Ties go to the lowest index."""

import numpy as np

from srbench import kernels

from .notation import Array


def _ranked(v: Array, among: Array | None) -> Array:
    if among is None:
        return (-abs(v)).argsort(kind="stable")
    among = np.sort(among)
    return among[(-abs(v[among])).argsort(kind="stable")]


def largest(v: Array, count: int, among: Array | None = None) -> Array:
    """The indices of the `count` largest |v|, the largest first."""
    return _ranked(v, among)[:count]


def outside_largest(v: Array, count: int, among: Array) -> Array:
    return _ranked(v, among)[count:]


def hard_threshold(v: Array, count: int) -> Array:
    kept, x = largest(v, count), np.zeros_like(v)
    x[kept] = v[kept]
    return x


def unit_problem(A: Array, y: Array) -> tuple[Array, Array, Array]:
    """A with unit columns, y with entries up to 1, and the factors that scale an answer back."""
    norms, unit = kernels.column_norms(A), np.abs(y).max() or 1.0
    scale = np.divide(1.0, norms, out=np.zeros(norms.size), where=norms > 1e-300)
    return A * scale, y / unit, scale * unit


def move_to(active: "kernels.ActiveSet", atoms: Array) -> None:
    """Make `atoms` the active set, by updates for the ones that differ."""
    current, wanted = active.atoms.tolist(), atoms.tolist()
    active.remove_columns(set(current).difference(wanted))
    staying = set(current)
    active.add_columns([atom for atom in wanted if atom not in staying])
