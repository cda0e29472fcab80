"""Groups, shared supports and non-negativity as their definitions read, and problems to try."""

import itertools

import numpy as np
from numpy.linalg import norm
from scipy.linalg import orth
from scipy.optimize import nnls


def span(A, columns):
    own = A[:, columns]
    own = own[:, own.any(axis=0)]
    return orth(own / norm(own, axis=0), 1e-14) if own.size else own


class Literal:
    def __init__(self, A, y, labels=None):
        self.A, self.y = A, y
        self.labels = np.arange(A.shape[1]) if labels is None else labels
        self.all = set(self.labels.tolist())

    def residual(self, groups):
        Q = span(self.A, np.isin(self.labels, list(groups)))
        return self.y - Q @ (Q.conj().T @ self.y)

    def rss(self, groups):
        return norm(self.residual(groups)) ** 2

    def per_column(self, group, value):
        return value / (self.labels == group).sum()

    def held(self, active):
        """By each inactive group's own span, of the residual."""
        r = self.residual(active)
        return {
            g: self.per_column(g, norm(span(self.A, self.labels == g).conj().T @ r) ** 2)
            for g in sorted(self.all - active)
        }

    def forward(self, active, count):
        for _ in range(min(count, len(self.all - active))):
            before = self.rss(active)
            falls = {
                g: self.per_column(g, before - self.rss(active | {g})) for g in self.all - active
            }
            active = active | {max(sorted(falls), key=falls.get)}
        return active

    def br(self, k, active=None):
        active = active or self.all
        while len(active) > k:
            before = self.rss(active)
            rises = {g: self.per_column(g, self.rss(active - {g}) - before) for g in active}
            active = active - {min(sorted(rises), key=rises.get)}
        return active

    def fr(self, k):
        return self.forward(set(), k)

    def omp(self, k):
        active = set()
        for _ in range(k):
            active |= self.most_correlated(active, 1)
        return active

    def most_correlated(self, active, count):
        held = self.held(active)
        return set(sorted(held, key=held.get, reverse=True)[:count])

    def descend(self, best, replace):
        while self.rss(after := replace(best)) < self.rss(best) * (1 - 1e-11):
            best = after
        return best

    def srr(self, k):
        return self.descend(
            self.most_correlated(set(), k), lambda S: self.br(k, self.forward(S, 1))
        )

    def sp(self, k):
        def replace(active):
            merged = active | self.most_correlated(active, k)
            columns = np.flatnonzero(np.isin(self.labels, list(merged)))
            own, labels = (
                self.A[:, columns] / norm(self.A[:, columns], axis=0),
                self.labels[columns],
            )
            x = np.linalg.lstsq(own, self.y, rcond=1e-13)[0]
            sizes = {
                g: self.per_column(g, norm(own[:, labels == g] @ x[labels == g]) ** 2)
                for g in merged
            }
            return set(sorted(sizes, key=sizes.get, reverse=True)[:k])

        return self.descend(self.most_correlated(set(), k), replace)

    def swap(self, k):
        def best_swap(S):
            return min((S - {i} | {j} for i in S for j in self.all - S), key=self.rss, default=S)

        return self.descend(self.fr(k), best_swap)

    def exact(self, k):
        return min(map(set, itertools.combinations(self.all, k)), key=self.rss)


def problem(seed, n=40, groups=8, targets=0, is_complex=False, kind="uneven", noise=0.5):
    """A, y, and the labels, which are scattered. Two or three groups are true."""
    rng = np.random.default_rng(seed)

    def normal(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)

    widths = np.ones(groups, int) if kind == "single" else rng.integers(1, 5, groups)
    widths[0] = 1 if kind == "single" else 3
    labels = rng.permutation(np.repeat(np.arange(groups), widths))
    A = normal(n, labels.size) + 0.7 * normal(n, 1)
    if kind == "dependent within":
        first, second, third = np.flatnonzero(labels == 0)
        A[:, third] = A[:, first] - 2 * A[:, second]
    if kind == "nearly dependent within":
        first, second, third = np.flatnonzero(labels == 0)
        A[:, third] = A[:, first] + 1e-7 * A[:, third]
    X = normal(labels.size, max(targets, 1)) * (labels < rng.integers(2, 4))[:, None]
    Y = A @ X + noise * normal(n, X.shape[1])
    if kind == "wild scales":
        A *= 10.0 ** rng.integers(-100, 100, labels.size)
    return A, Y if targets else Y[:, 0], None if kind == "single" else labels


def nonnegative_fit(A, y, atoms):
    x, atoms = np.zeros(A.shape[1]), sorted(atoms)
    if atoms:
        x[atoms] = nnls(A[:, atoms], y, maxiter=10_000)[0]
    return x


def nonnegative(name, A, y, k):
    norms = norm(A, axis=0)
    A = A / norms
    x = nonnegative_fit(A, y, range(A.shape[1]) if name == "br" else [])
    while name == "br" and (S := np.flatnonzero(x)).size > k:
        gamma = norm(np.linalg.pinv(A[:, S]), axis=1) ** 2
        x = nonnegative_fit(A, y, np.delete(S, np.argmin(x[S] ** 2 / gamma)))
    while name != "br" and (S := np.flatnonzero(x)).size < k:
        c, Q = A.T @ (y - A @ x), span(A, S)
        c[S] = 0
        if c.max() < 1e-10:
            break
        left = norm(A - Q @ (Q.T @ A), axis=0) + 1e-300 if name == "fr" else 1
        x = nonnegative_fit(A, y, [*S, np.argmax(c / left)])
    return x / norms
