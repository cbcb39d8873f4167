"""The rows that every MILP over junctions has: one entry of each table, parity, and how each junction is reached."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from transopt.branch_and_cut.cuts import Links, Rows, entering_rows, parity_rows
from transopt.branch_and_cut.programme import Programme
from transopt.core.numeric import Array
from transopt.problems.routing.total.narrow.tables import FIRST_UNREACHED, GARAGE, JOINED, SECOND_UNREACHED, FlowTable

_MOST_LISTED_SIDES = 4


class JunctionRows(ABC):
    """Each table runs from its junction `a` to `b`. That is the garage, the last node, for one with a single side.

    A subclass adds the balance, and prices the entries by what each costs `_above_least` of its table.
    """

    def __init__(self, tables: Sequence[FlowTable], is_needed: Array) -> None:
        self._tables, self.programme = tables, Programme()
        junctions = {place for table in tables for place in table.boundary} - {GARAGE}
        self._places = places = np.array(sorted(junctions), np.intp)
        self._size, self._least = len(places) + 1, [int(table.cost.min()) for table in tables]
        sides = np.array([(*table.boundary, GARAGE)[:2] for table in tables])
        is_flipped = sides[:, 0] == GARAGE
        sides[is_flipped] = sides[is_flipped, ::-1]
        self._a, self._b = np.where(sides == GARAGE, len(places), np.searchsorted(places, sides)).T
        self._add_entries(is_flipped)
        self._visited = self.programme.columns(len(places), lower=is_needed[places])
        self._add_balance()
        self._add_parity()
        self._add_connectivity()

    def broken_rows(self, x: Array, rng: Any) -> list[Rows]:
        return [
            entering_rows(self._first_arrivals, x, self._visited, 1, rng, any_direction=False),
            entering_rows(self._crossings, x, self._visited, 2, rng, any_direction=True),
            *(parity_rows(self._odd, x, rng) for _ in range(3)),
        ]

    def _is_offered(self, table: Array, flows: Array) -> Array:
        """Which entries get a column."""
        return np.ones(len(table), np.bool_)

    @abstractmethod
    def _add_balance(self) -> None:
        """As many drives leave each junction as enter it."""

    def _add_entries(self, is_flipped: Array) -> None:
        tables = self._tables
        table = np.repeat(np.arange(len(tables)), [len(one.cost) for one in tables])
        entry = np.arange(len(table)) - np.searchsorted(table, table)
        padded = [np.pad(one.flows, ((0, 0), (0, 2 - len(one.boundary)))) for one in tables]
        flows, links = np.concatenate(padded).astype(np.int64), np.concatenate([one.links for one in tables])
        is_reached = np.column_stack((links & FIRST_UNREACHED, links & SECOND_UNREACHED)) == 0
        for pair in (flows, is_reached):
            pair[is_flipped[table]] = pair[is_flipped[table], ::-1]
        kept = self._is_offered(table, flows)
        self._above_least = np.concatenate([one.cost - low for one, low in zip(tables, self._least, strict=True)])[kept]
        self._table, self._entry, self._is_reached = table[kept], entry[kept], is_reached[kept]
        self._flow_a, self._flow_b = flows[kept].T
        self._is_joined = links[kept] & JOINED > 0
        self._entries = self.programme.columns(len(self._table), integer=True)
        self.programme.rows(len(tables), 1, 1, (self._table, self._entries, 1))

    def _add_parity(self) -> None:
        """An odd flow runs right through a table, or ends in it and so counts as a link to the garage."""
        programme, garage = self.programme, self._size - 1
        odd_a = self._flow_a % 2 == 1
        odd_b = np.where(self._b[self._table] == garage, odd_a, self._flow_b % 2 == 1)
        through, left, right = (
            programme.sums(self._table, self._entries, mask) for mask in (odd_a & odd_b, odd_a & ~odd_b, odd_b & ~odd_a)
        )
        crossed = programme.sums(self._table, self._entries, np.where(odd_a & odd_b, 1, 2 * self._is_joined), 2)
        loose, loose_columns = np.append(self._a[left[0]], self._b[right[0]]), np.append(left[1], right[1])
        self._odd, self._crossings = (
            Links(
                self._size,
                np.append(self._a[tables], loose),
                np.append(self._b[tables], np.full(len(loose), garage)),
                np.append(columns, loose_columns),
            )
            for tables, columns in (through, crossed)
        )
        count = len(self._a)
        sides = np.concatenate((through[0], left[0], count + through[0], count + right[0]))
        self._add_local_parity(sides, np.concatenate((through[1], left[1], through[1], right[1])))

    def _add_local_parity(self, side: Array, column: Array) -> None:
        """A row for each odd subset of the first few tables at a junction. A whole number of pairs covers the rest.

        A side of a table is odd if one of its columns is 1. To treat those as one gives more than any cut does.
        """
        programme, garage, node_of = self.programme, self._size - 1, np.append(self._a, self._b)
        side, column = side[node_of[side] < garage], column[node_of[side] < garage]
        order = np.unique(side)
        order = order[np.lexsort((np.tile(self._b == garage, 2)[order], node_of[order]))]
        rank_of = np.zeros(len(node_of), np.int64)
        rank_of[order] = np.arange(len(order)) - np.searchsorted(node_of[order], node_of[order])
        node, rank, degree = node_of[side], rank_of[side], np.bincount(node_of[order], minlength=garage)
        for subset in product((False, True), repeat=_MOST_LISTED_SIDES):
            if sum(subset) % 2:
                has_row = degree > max(np.flatnonzero(subset))
                sign = np.where(np.append(subset, False)[np.minimum(rank, _MOST_LISTED_SIDES)], -1, 1)
                entries = np.cumsum(has_row)[node] - 1, column, sign * has_row[node]
                programme.rows(int(has_row.sum()), 1 - sum(subset), np.inf, entries)
        is_busy = degree > _MOST_LISTED_SIDES
        pairs = programme.columns(int(is_busy.sum()), upper=degree[is_busy] // 2, integer=True)
        programme.rows(
            len(pairs), 0, 0, (np.cumsum(is_busy)[node] - 1, column, is_busy[node]), (np.arange(len(pairs)), pairs, -2)
        )

    def _add_connectivity(self) -> None:
        """Each visited junction is first reached through one table that joins its two sides."""
        programme, garage, count = self.programme, self._size - 1, len(self._a)
        tail, head, table = np.append(self._a, self._b), np.append(self._b, self._a), np.tile(np.arange(count), 2)
        is_way = self._is_way = (head < garage) & np.isin(table, self._table[self._is_joined])
        first = programme.columns(int(is_way.sum()))
        self._first_arrivals = Links(self._size, tail[is_way], head[is_way], first)
        programme.rows(count, 0, np.inf, (self._table, self._entries, self._is_joined), (table[is_way], first, -1))
        programme.rows(garage, 0, 0, (head[is_way], first, 1), (np.arange(garage), self._visited, -1))
        is_optional = np.append(programme.lower[self._visited] == 0, False)
        for side, junction in enumerate((self._a, self._b)):
            has_row = is_optional[junction]
            reaching = (
                np.cumsum(has_row)[self._table] - 1,
                self._entries,
                self._is_reached[:, side] & has_row[self._table],
            )
            programme.rows(
                has_row.sum(), -np.inf, 0, reaching, (np.arange(has_row.sum()), self._visited[junction[has_row]], -1)
            )
