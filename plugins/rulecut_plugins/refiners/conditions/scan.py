"""Histogram split finding, as in LightGBM, with gains that allow for refitting the other rules.

A histogram's cell is a vector of `values` sums over some rows:

    [0]             their size: their weight, or under guards their number
    [1]             their curvature h
    [2 : 2 + width] their residual g, for each output
    [2 + width :]   their whitened products p with the other terms (see `edits`)

Cells add. A region whose cells add up to these lowers the objective by

    gain = |g|² / (2 * (h + ridge - |p|²))
"""

import numpy as np

from rulecut.plugin import Array, kernel

_TIE = 1e-9  # a gain must beat the best so far by this share, so that rounding never decides


def gain_of(sums: Array, width: int, ridge: float) -> float:
    """The module's `gain` for a region's `sums`, (values,); 0 if it is collinear with the rest."""
    _, curvature, *rest = sums.tolist()
    signal, norm = 0.0, curvature + ridge
    for residual in rest[:width]:
        signal += residual * residual
    for product in rest[width:]:
        norm -= product * product
    return 0.5 * signal / norm if norm and norm > 1e-9 * (curvature + ridge) else 0.0


@kernel
def _order_labels(cells: Array, width: int, ridge: float, order: Array) -> int:
    """Sort labels by `g / (h + ridge)`, so that only splits of that order need be tried.

    This is Fisher's ordering of categories, by insertion sort. Of several outputs it uses the one
    with the largest `sum(g**2 / (h + ridge))`.

    Args:
        cells: One column's histogram, ending in the unlisted and the missing, (bins, values).
        width: The number of outputs.
        ridge: The rule's ridge.
        order: Its head is filled with the bins that have rows, in order, (bins,).

    Returns:
        How many bins were ordered.
    """
    output, most = 2, -1.0
    for d in range(2, 2 + width):
        signal = 0.0
        for b in range(len(cells) - 2):
            signal += cells[b, d] ** 2 / (cells[b, 1] + ridge)
        if signal > most * (1 + _TIE):
            output, most = d, signal
    count = 0
    for b in range(len(cells) - 2):
        if cells[b, 0] > 0:
            key, index = cells[b, output] / (cells[b, 1] + ridge), count
            while index > 0:
                other = cells[order[index - 1]]
                if other[output] / (other[1] + ridge) <= key + _TIE * abs(key):
                    break
                order[index] = order[index - 1]
                index -= 1
            order[index] = b
            count += 1
    return count


def scan(
    sums: Array,
    starts: Array,
    is_label: Array,
    directions: Array,
    base_sign: int,
    n_aside: Array,
    last_upper: Array,
    width: int,
    ridge: float,
    least: float,
    most: float,
    few: float,
    label_charge: float,
    order: Array,
    gains: Array,
    choices: Array,
) -> None:
    """For each column of one histogram, find the test with the best gain, by cumulative sums.

    Each cut of a column's ordered bins gives up to four tests: either side may pass, with or
    without the missing values. Labels that are never listed may join either side.

    Args:
        sums: The whitened histogram, (all bins, values). A column's last bin is for missing values.
        starts: Where each column's bins begin, then their number, (columns + 1,).
        is_label: Whether each column holds labels in no order, (columns,).
        directions: The way in which the score must be monotone in each, or 0, (columns,).
        base_sign: The sign that the rule's other conditions demand of its contribution, or 0.
        n_aside: How many bins before each column's last pass no test, (columns,).
        last_upper: The last bin at which each column's passing values may end, (columns,).
        width: The number of outputs.
        ridge: The rule's ridge.
        least: The least size that may pass a test.
        most: The greatest.
        few: A test may not differ from `is missing` or its opposite by less than this size.
        label_charge: Taken off the gain for each label after the first, on the listed side.
        order: Filled with each column's bins in the order scanned, (all bins,).
        gains: The gain to beat on entry, and the best on return, (at least columns,).
        choices: Set where a test beats that, (columns, 4): how many bins of `order` come before
            the cut, whether those are the ones that pass, whether missing values pass, and whether
            those are the ones listed.
    """
    counts = starts[1:] - starts[:-1] - 1 - n_aside
    if is_label.any():  # apart, so that a table of numbers need not compile it
        _order_columns(sums, starts, is_label, width, ridge, order, counts)
    layout = (starts, is_label, directions, base_sign, counts, last_upper)
    settings = (width, ridge, least, most, few, label_charge)
    _scan(sums, *layout, *settings, order, gains, choices, *np.empty((2, sums.shape[1])))


@kernel
def _order_columns(
    sums: Array,
    starts: Array,
    is_label: Array,
    width: int,
    ridge: float,
    order: Array,
    counts: Array,
) -> None:
    """`_order_labels` for each column of labels, whose entry in `counts` is set to the result."""
    for column in range(len(is_label)):
        if is_label[column]:
            first, stop = starts[column], starts[column + 1]
            counts[column] = _order_labels(sums[first:stop], width, ridge, order[first:stop])


@kernel
def _scan(
    sums: Array,
    starts: Array,
    is_label: Array,
    directions: Array,
    base_sign: int,
    counts: Array,
    last_upper: Array,
    width: int,
    ridge: float,
    least: float,
    most: float,
    few: float,
    label_charge: float,
    order: Array,
    gains: Array,
    choices: Array,
    head: Array,
    present: Array,
) -> None:
    """The work of `scan`, on the first `counts` of each column's bins, with labels in order.

    `head` and `present` are room for a cell each, (values,).
    """
    size = sums.shape[1]
    for column in range(len(is_label)):
        cells = sums[starts[column] : starts[column + 1]]
        ranks, absent, unlisted = order[starts[column] : starts[column + 1]], cells[-1], cells[-2]
        count, labels = counts[column], is_label[column]
        if not labels:
            for b in range(count):
                ranks[b] = b
        loose = labels and unlisted[0] > 0
        for d in range(size):
            present[d] = unlisted[d] if loose else 0.0
        for b in range(count):
            for d in range(size):
                present[d] += cells[ranks[b], d]
        whole = present[0] + absent[0]
        for joined in range(2 if loose else 1):  # whether the head begins with the unlisted
            for d in range(size):
                head[d] = joined * unlisted[d]
            for b in range(-joined, count):
                if b >= 0:
                    if cells[ranks[b], 0] <= 0 and b < count - 1:
                        continue
                    for d in range(size):
                        head[d] += cells[ranks[b], d]
                lists_head = not joined if loose else 2 * (b + 1) <= count or not labels
                further = b if lists_head else count - b - 2
                charge = label_charge * further if labels and further > 0 else 0.0
                for option in range(4 if absent[0] > 0 else 2):
                    # The region's sums are `sign * head + rest * present + gaps * absent`.
                    rest, gaps = 1.0 * (option & 1), 1.0 * (option >> 1)
                    sign = 1.0 - 2.0 * rest
                    weight = sign * head[0] + rest * present[0] + gaps * absent[0]
                    if not (
                        least <= weight <= most and 1e-12 * whole < weight < whole * (1 - 1e-12)
                    ):
                        continue
                    if sign > 0 and last_upper[column] < b < count - 1:
                        continue
                    own_sign = -sign * directions[column] if b < count - 1 else 0.0
                    pull = sign * head[2] + rest * present[2] + gaps * absent[2]
                    if own_sign * base_sign < 0 or (own_sign + base_sign) * pull < 0:
                        continue
                    strays = weight - absent[0] if gaps else present[0] - weight
                    if 1e-12 * whole < strays < few and strays < absent[0]:
                        continue
                    full = sign * head[1] + rest * present[1] + gaps * absent[1] + ridge
                    signal, norm = 0.0, full
                    for d in range(2, size):
                        part = sign * head[d] + rest * present[d] + gaps * absent[d]
                        if d < 2 + width:
                            signal += part * part
                        else:
                            norm -= part * part
                    gain = 0.5 * signal / norm - charge
                    if norm > 1e-9 * full and gain > gains[column] * (1 + _TIE):
                        gains[column] = gain
                        choices[column, 0], choices[column, 1] = b + 1, 1 - (option & 1)
                        choices[column, 2], choices[column, 3] = option >> 1, lists_head
