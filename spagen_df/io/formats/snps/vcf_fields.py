"""The calls and the depths in the sample columns of VCF records."""

import re
from collections import defaultdict
from itertools import count

import numpy as np
from numpy.typing import NDArray

from spagen_df.inputs.grid import Codes
from spagen_df.runtime.jit import kernel

UNKNOWN_DEPTH = 2**31 - 1


_GT = re.compile(r"[/|]?(?:\d{1,5}|\.)(?:[/|](?:\d{1,5}|\.)){0,63}|", re.ASCII).fullmatch


# Nearly every call is one of these, and is recognised from its first four bytes.
_SYMBOLS = "0123456789."


_COMMON = [f"{first}/{second}" for first in _SYMBOLS for second in _SYMBOLS]


_UNCOMMON = 255


def _pair_table(followers: str, scale: int) -> NDArray[np.uint8]:
    """What two bytes, an allele and the mark after it, add to a position in `_COMMON`."""
    table = np.full(2**16, _UNCOMMON, dtype=np.uint8)
    for value, symbol in enumerate(_SYMBOLS):
        table[[ord(symbol) + 256 * ord(mark) for mark in followers]] = value * scale
    return table


_FIRST_PAIR, _SECOND_PAIR = _pair_table("/|", len(_SYMBOLS)), _pair_table("\t:", 1)


def index_calls(records: list[str], n: int) -> tuple[list[str], Codes]:
    """The distinct GT values of the records' sample columns, and each call's position."""
    text = "\t".join(["", *records, "\0\0\0"]).encode(errors="replace")
    tabs = np.flatnonzero(np.frombuffer(text, dtype=np.uint8) == ord("\t"))[:-1]
    pairs = np.ndarray((len(text) - 1,), dtype="<u2", buffer=text, strides=(1,))
    starts = pairs[1:][tabs]
    first, second = _FIRST_PAIR[starts], _SECOND_PAIR[pairs[3:][tabs]]
    is_dot = _SECOND_PAIR[starts] == _SYMBOLS.index(".")
    codes = np.where(is_dot, np.uint8(len(_COMMON) - 1), first + second).reshape(-1, n)
    is_uncommon = ((first == _UNCOMMON) | (second == _UNCOMMON)) & ~is_dot
    if not is_uncommon.any():
        return _COMMON, codes
    positions = defaultdict(count(len(_COMMON)).__next__, {w: k for k, w in enumerate(_COMMON)})
    wide = codes.astype(np.int32)
    for row in np.flatnonzero(is_uncommon.reshape(-1, n).any(axis=1)).tolist():
        calls = re.sub(r":[^\t]*", "", records[row]).split("\t")
        wide[row] = list(map(positions.__getitem__, calls))
    return list(positions), wide


def allele_indices(word: str) -> tuple[int, ...] | None:
    """A call's alleles, with -1 for a missing one; None if it is malformed."""
    word = word.strip()
    if not _GT(word):
        return None
    return tuple(int(a) if a.isdecimal() else -1 for a in re.split("[/|]", word.lstrip("/|")))


def read_depths(records: list[str], formats: list[list[str]], n: int) -> NDArray[np.int32]:
    """Records x samples: DP, or else the sum of a list in AD, or else `UNKNOWN_DEPTH`."""
    text = "\t".join([*records, ""]).encode(errors="replace")
    at = [[keys.index(key) if key in keys else -1 for key in ("DP", "AD")] for keys in formats]
    depths = np.empty((len(records), n), dtype=np.int32)
    _fill_depths(np.frombuffer(text, dtype=np.uint8), np.array(at), depths)
    return depths


@kernel
def _fill_depths(text: np.ndarray, fields: np.ndarray, depths: np.ndarray) -> None:
    tab, colon, comma, zero = 9, 58, 44, 48
    at = 0
    for row in range(depths.shape[0]):
        for sample in range(depths.shape[1]):
            field, value, total, dp, ad, is_list = 0, -1, -1, -1, -1, False
            while True:
                byte = text[at]
                at += 1
                if zero <= byte < zero + 10:
                    value = min(max(value, 0) * 10 + byte - zero, 10**6)
                elif byte in (comma, colon, tab):
                    total, value = (total if value < 0 else max(total, 0) + value), -1
                    is_list |= byte == comma  # VarScan's AD is of ALT alone
                    if byte != comma:
                        dp = total if field == fields[row, 0] else dp
                        ad = total if is_list and field == fields[row, 1] else ad
                        field, total, is_list = field + 1, -1, False
                    if byte == tab:
                        break
            depths[row, sample] = dp if dp >= 0 else ad if ad >= 0 else UNKNOWN_DEPTH
