"""Kernels of the sweep operator: rank-one updates of a `Tableau`, and the scan for a best move.

`tableau` defines the symbols G, S, H, U, w, r and n. Each kernel works through the candidates in
stretches of `STRETCH`, so that a stretch stays in the processor's cache while it is needed.
"""

from rulecut.plugin import Array, kernel

TIE = 1e-10  # a gain must beat the best so far by this share, so that rounding never decides
STRETCH = 512


@kernel
def _subtract(target: Array, factor: float, source: Array) -> None:
    """BLAS's axpy, in place: `target -= factor * source`, for two vectors of one length."""
    for k in range(len(target)):
        target[k] -= factor * source[k]


@kernel
def sweep(
    u: Array,
    product: Array,
    norm: Array,
    slot: int,
    shared: Array,
    through: Array,
    shift: Array,
    inverse: float,
    scale: float,
) -> None:
    """Update U, r and n in place, by a forward or a reverse sweep:

        e = U[slot] - shared @ U
        r -= outer(shift, e)
        n -= inverse * e**2
        U[slot] = scale * e
        U[k] -= through[k] * U[slot], for every other k

    Args:
        u: U, (over slot, candidates).
        product: r, (width, candidates).
        norm: n, (candidates,).
        slot: The row of U that enters or leaves.
        shared: The factors on U's first rows, (up to slot,).
        through: As above, (selected,).
        shift: As above, (width,).
        inverse: As above.
        scale: As above.
    """
    for start in range(0, len(norm), STRETCH):
        stop = start + STRETCH
        rest, norms = u[slot, start:stop], norm[start:stop]
        for j in range(len(shared)):
            _subtract(rest, shared[j], u[j, start:stop])
        for output in range(len(product)):
            _subtract(product[output, start:stop], shift[output], rest)
        for k in range(len(rest)):
            norms[k] -= rest[k] * rest[k] * inverse
            rest[k] *= scale
        for j in range(len(through)):
            if j != slot:
                _subtract(u[j, start:stop], through[j], rest)


@kernel
def scan(
    product: Array,
    norm: Array,
    floor: Array,
    n_blockers: Array,
    blocker: Array,
    sign: Array,
    cost: Array,
    merit: Array,
    most_merit: float,
    rows: Array,
    shift: Array,
    inverses: Array,
    leaving: Array,
    rooms: Array,
    found: Array,
    best: Array,
    squares: Array,
) -> None:
    """Best-swap search: for each candidate that may leave, find the best one to add in its place.

    The reverse sweep is applied on the fly and not stored. Once the j-th has left, adding i lowers
    the objective by half of

        |r[:, i] + U[j, i] * w[:, j] / H[j, j]|² / (n[i] + U[j, i]² / H[j, j])

    and i's score is this ratio times `merit[i]`.

    Args:
        product: r, (width, candidates).
        norm: n, (candidates,).
        floor: The denominator at or below which a candidate is collinear with S, (candidates,).
        n_blockers: How many of S conflict with each candidate, (candidates,).
        blocker: The sum of their indices, which names a sole blocker, (candidates,).
        sign: The sign that each one's coefficient must have, or 0, (candidates,).
        cost: Each candidate's cost, (candidates,).
        merit: The factor on each candidate's score, (candidates,).
        most_merit: The largest of `merit`.
        rows: U, (at least leaving, candidates).
        shift: `w[:, j] / H[j, j]` for each j, (leaving, width).
        inverses: `1 / H[j, j]` for each j, (leaving,).
        leaving: The candidates that may leave, (leaving,).
        rooms: The most that each one's replacement may cost, (leaving,).
        found: Set to each one's best replacement, if any beats `best`, (leaving,).
        best: The score to beat on entry, and the best score on return, (leaving,).
        squares: Zeros to work in, (STRETCH,).
    """
    last = len(product) - 1
    for start in range(0, len(norm), STRETCH):
        stop = start + STRETCH
        norms, ending = norm[start:stop], product[last, start:stop]
        for slot in range(len(leaving)):
            u, inverse, bar = rows[slot, start:stop], inverses[slot], best[slot]
            for output in range(last):
                products, factor = product[output, start:stop], shift[slot, output]
                for k in range(len(u)):
                    moved = products[k] + u[k] * factor
                    squares[k] = (squares[k] if output else 0.0) + moved * moved
            # Few stretches hold a contender, and counting them vectorises.
            contenders, factor, low = 0, shift[slot, last], bar / most_merit
            for k in range(len(u)):
                moved = ending[k] + u[k] * factor
                contenders += squares[k] + moved * moved > low * (norms[k] + u[k] * u[k] * inverse)
            if contenders == 0:
                continue
            for k in range(len(u)):
                i, moved = start + k, ending[k] + u[k] * factor
                gain = (squares[k] + moved * moved) * merit[i]
                left = norms[k] + u[k] * u[k] * inverse
                if gain > bar * left * (1 + TIE) and left > floor[i] and i != leaving[slot]:
                    blocked = n_blockers[i] - (n_blockers[i] == 1 and blocker[i] == leaving[slot])
                    if not blocked and cost[i] <= rooms[slot] and moved * sign[i] >= 0:
                        found[slot], bar = i, gain / left
            best[slot] = bar
