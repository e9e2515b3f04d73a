"""The file in which a board keeps its state beside the model: an SQLite database, so that a change is one transaction.

A model has a board for each set of params. Its state is JSON, which names its plans by id. Each is stored once.
"""

from __future__ import annotations

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from schedlang.runtime.errors import UsageError
from schedlang.runtime.result import Json

FORMAT, SUFFIX = 1, ".board"
_TABLES = (
    "CREATE TABLE IF NOT EXISTS boards (params TEXT PRIMARY KEY, state TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS plans (params TEXT, id TEXT, result BLOB NOT NULL, PRIMARY KEY (params, id))",
)


class BoardFile:
    def __init__(self, path: Path, params: Mapping[str, str]) -> None:
        self.path, self._key = path, json.dumps(dict(params), sort_keys=True)

    @staticmethod
    def beside(model: Path, params: Mapping[str, str]) -> BoardFile:
        return BoardFile(model.with_name(model.name + SUFFIX), params)

    @contextmanager
    def _transaction(self, verb: str) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path)) as database, database:
                database.execute("BEGIN IMMEDIATE" if verb == "write" else "BEGIN")
                if (found := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
                    raise UsageError(f"{self.path} has format {found}, which needs a newer schedlang")
                yield database
        except (sqlite3.Error, zlib.error, ValueError) as error:
            raise UsageError(f"cannot {verb} the board's file {self.path}: {error}") from None

    def read(self) -> tuple[Json, dict[str, bytes]] | None:
        """The state and its plans, if there is one."""
        if not self.path.exists():
            return None
        with self._transaction("read") as database:
            if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                return None
            state = database.execute("SELECT state FROM boards WHERE params = ?", (self._key,)).fetchone()
            plans = database.execute("SELECT id, result FROM plans WHERE params = ?", (self._key,))
            return (json.loads(state[0]), {id_: zlib.decompress(result) for id_, result in plans}) if state else None

    def write(self, state: Json, plans: Mapping[str, bytes]) -> None:
        with self._transaction("write") as database:
            for statement in (*_TABLES, f"PRAGMA user_version = {FORMAT}"):
                database.execute(statement)
            there = {id_ for (id_,) in database.execute("SELECT id FROM plans WHERE params = ?", (self._key,))}
            gone = ((self._key, id_) for id_ in there.difference(plans))
            new = ((self._key, id_, zlib.compress(plans[id_], 1)) for id_ in plans if id_ not in there)
            database.executemany("DELETE FROM plans WHERE params = ? AND id = ?", gone)
            database.executemany("INSERT INTO plans VALUES (?, ?, ?)", new)
            database.execute("REPLACE INTO boards VALUES (?, ?)", (self._key, json.dumps(state)))

    def plan(self) -> Json:
        """The one that the board shows."""
        if (stored := self.read()) is None or (shown := stored[0]["states"][-1]["plan"]) is None:
            raise UsageError(f"{self.path} holds no plan for these params")
        plan: Json = json.loads(stored[1][shown])
        return plan
