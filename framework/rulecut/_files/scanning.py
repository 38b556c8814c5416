"""Kernels over the bytes of a large text file: cutting rows, reading numbers, finding equals."""

import functools
from fractions import Fraction

import numpy as np

from rulecut._support.arrays import Array
from rulecut._support.kernel import kernel

ODD, BLANK, N_SHAPES = 0, 1, 542  # the shapes above these two are those of plain numbers

_QUOTE, _SPACE, _CR, _LF, _DELETE = b'" \r\n\x7f'
_PLUS, _MINUS, _POINT, _COMMA, _ZERO, _NINE, _SMALL_E, _LARGE_E = b"+-.,09eE"
_COLON, _SMALL_M, _LARGE_M = b":mM"
_FIRST_YEAR, _LAST_YEAR = int.from_bytes(b"0001"), int.from_bytes(b"9999")
_MOST_POWER = 200
_SPLITTER = 2.0**27 + 1


@kernel
def cut_rows(
    data: Array,
    delimiter: int,
    longest: int,
    line: int,
    last_line: int,
    text: Array,
    lengths: Array,
    lines: Array,
    sizes: Array,
) -> tuple[int, np.int64, np.int64, int]:
    """Cut rows as `csv.reader` does, up to the first of which anything might need saying.

    Fills `text` with the cells, and the other arrays with an entry for each row. Returns the
    number of rows, of bytes read and of bytes of text, and the next line's number.
    """
    # Unsigned positions spare each access the test for a negative index.
    one, end, width = np.uint64(1), np.uint64(len(data)), lengths.shape[1]
    at = to = read = written = np.uint64(0)
    row = 0
    while row < len(lines) and line <= last_line:
        size = breaks = inside = 0
        filled, byte = False, delimiter
        while byte == delimiter:
            start = to
            while at < end and data[at] == _SPACE:
                at += one
            if at < end and data[at] == _QUOTE:
                at += one
                while at + one < end:
                    byte = data[at]
                    at += one
                    if byte == _QUOTE:
                        if data[at] != _QUOTE:
                            break
                        at += one
                    breaks += byte == _LF or (byte == _CR and data[at] != _LF)
                    inside += byte == delimiter
                    text[to] = byte
                    to += one
            while at < end:
                byte = data[at]
                if (byte == delimiter) | (byte == _LF) | (byte == _CR):
                    break
                text[to] = byte
                at += one
                to += one
            at += one
            length = np.int64(to - start)
            if at >= end or length > longest or (size >= width and length):
                return row, np.int64(read), np.int64(written), line
            if size < width:
                lengths[row, size] = length
            if not filled and (size or width < 3):
                for place in range(start, to):
                    filled |= _SPACE < text[place] < _DELETE
            size += 1
        if byte == _CR and data[at] == _LF:
            at += one
        doubtful = not filled or (breaks > 0 and size > 2 and inside >= breaks * (size - 1))
        if size == 1:
            for place in range(written, to):
                doubtful |= text[place] == _QUOTE
        if doubtful:
            break
        for absent in range(size, width):
            lengths[row, absent] = 0
        lines[row], sizes[row] = line, size
        row, line, read, written = row + 1, line + 1 + breaks, at, to
    return row, np.int64(read), np.int64(written), line


@kernel
def by_column(text: Array, lengths: Array, places: Array, out: Array) -> None:
    """Copy cells that lie row after row to their columns, which start at `places` in `out`."""
    one, at = np.uint64(1), np.uint64(0)
    for row in range(lengths.shape[0]):
        for j in range(lengths.shape[1]):
            to = np.uint64(places[j])
            stop = to + np.uint64(lengths[row, j])
            while to < stop:
                out[to] = text[at]
                at += one
                to += one
            places[j] = to


@functools.cache
def powers_of_ten() -> Array:
    """Each power as the nearest float, and what that lacks."""
    exact = (Fraction(10) ** power for power in range(-_MOST_POWER, _MOST_POWER + 1))
    return np.array([(float(one), float(one - Fraction(float(one)))) for one in exact])


@kernel
def read_plain(text: Array, ends: Array, tens: Array, values: Array, shapes: Array) -> None:
    """Read cells such as -12.5, 12,5 and 1e-7 to the nearest float, and leave the rest `ODD`.

    Cells of one shape fit the same decimal marks. Short numbers take Clinger's fast path. Long
    ones take Dekker's double-length product, and are left if that comes too near a tie.
    """
    one = np.uint64(1)
    for row in range(len(values)):
        at, end = np.uint64(ends[row]), np.uint64(ends[row + 1])
        values[row], shapes[row] = np.nan, BLANK if at == end else ODD
        if end - at > 40:
            continue
        while at < end and text[end - one] == _SPACE:
            end -= one
        if at == end:
            continue
        negative = text[at] == _MINUS
        signed = negative | (text[at] == _PLUS)
        at += np.uint64(signed)
        zero = at < end and text[at] == _ZERO
        digits = count = mark = whole = power = exponent = 0
        while at < end and digits < 10**17:
            byte = text[at]
            if _ZERO <= byte <= _NINE:
                digits, count = 10 * digits + byte - _ZERO, count + 1
            elif not mark and ((byte == _POINT) | (byte == _COMMA)):
                mark, whole = 1 + (byte == _COMMA), count
            else:
                break
            at += one
        whole = whole if mark else count
        if at + one < end and ((text[at] == _SMALL_E) | (text[at] == _LARGE_E)):
            down = text[at + one] == _MINUS
            exponent = 1 + (down | (text[at + one] == _PLUS))
            at += np.uint64(exponent)
            if at == end:
                continue
            while at < end and _ZERO <= text[at] <= _NINE and power < _MOST_POWER:
                power = 10 * power + (text[at] - _ZERO)
                at += one
            power = -power if down else power
        decimals = count - whole
        power -= decimals
        if at < end or not count or (zero and whole > 1) or abs(power) > _MOST_POWER:
            continue
        value = np.float64(digits)
        if digits < 2**53 and -22 <= power <= 0:
            value /= tens[_MOST_POWER - power, 0]
        else:
            ten, rest = tens[_MOST_POWER + power, 0], tens[_MOST_POWER + power, 1]
            a, b = value * _SPLITTER, ten * _SPLITTER
            a, b = a - (a - value), b - (b - ten)
            high = value * ten
            low = a * b - high + a * (ten - b) + (value - a) * b + (value - a) * (ten - b)
            low += value * rest + (digits - np.int64(value)) * ten
            value = high + (low + high * 2.0**-90)
            if value != high + (low - high * 2.0**-90):
                continue
        values[row] = -value if negative else value
        lead = 0 if zero or not whole else 1 + (whole > 3)
        shape = ((mark * 5 + (decimals if decimals < 4 else 4)) * 3 + lead) * 3 + exponent
        shapes[row] = 2 + (shape * 2 + signed) * 2 + (np.int64(end) < ends[row + 1])


@kernel
def clear_clocks(text: Array, ends: Array, times: Array) -> None:
    """Set each time of day such as 10:30:05.25 to zeros, and add its microseconds to `times`.

    An hour before am or pm stays, and so do the calendar's ends, where a time zone may overflow.
    """
    for row in range(len(times)):
        start, end = ends[row], ends[row + 1]
        at, four = start, 0
        while at < end and text[at] != _COLON and four != _FIRST_YEAR and four != _LAST_YEAR:
            four, at = (256 * four + text[at]) & 0xFFFFFFFF, at + 1
        if at == end or at - start < 2 or text[at] != _COLON:
            continue
        is_half = False
        for place in range(at, end):
            is_half |= (text[place] == _SMALL_M) | (text[place] == _LARGE_M)
        at, unit = at - 2, 3_600_000_000
        for part in range(3):
            if at + 2 > end or (part and text[at - 1] != _COLON):
                break
            tens, ones = np.int64(text[at]) - _ZERO, np.int64(text[at + 1]) - _ZERO
            most = 59 if part else -1 if is_half else 23
            if tens >= 0 and 0 <= ones <= 9 and 10 * tens + ones <= most:
                times[row] += (10 * tens + ones) * unit
                text[at] = text[at + 1] = _ZERO
            at, unit = at + 3, unit // 60
            if part == 2 and at < end and text[at - 1] == _POINT:
                unit = 100_000
                while at < end and _ZERO <= text[at] <= _NINE:
                    times[row] += (np.int64(text[at]) - _ZERO) * unit
                    text[at] = _ZERO
                    at, unit = at + 1, unit // 10


@kernel
def number_cells(
    text: Array, ends: Array, rows: Array, slots: Array, codes: Array, firsts: Array
) -> int:
    """Number the distinct cells of `rows` as they appear, by FNV-1a hashing with linear probing.

    `slots` is zeros, a power of two of them. Fills `codes` and `firsts`, and returns the count.
    """
    count, mask = 0, len(slots) - 1
    for index in range(len(rows)):
        start, stop = ends[rows[index]], ends[rows[index] + 1]
        mixed = np.uint64(0xCBF29CE484222325)
        for at in range(start, stop):
            mixed = (mixed ^ np.uint64(text[at])) * np.uint64(0x100000001B3)
        slot = np.int64(mixed ^ (mixed >> np.uint64(32))) & mask
        while slots[slot]:
            row = firsts[slots[slot] - 1]
            at, other = start, ends[row]
            if ends[row + 1] - other == stop - start:
                while at < stop and text[at] == text[other]:
                    at, other = at + 1, other + 1
                if at == stop:
                    break
            slot = (slot + 1) & mask
        if not slots[slot]:
            firsts[count] = rows[index]
            count += 1
            slots[slot] = count
        codes[index] = slots[slot] - 1
    return count
