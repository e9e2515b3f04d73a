"""The planner's board, at / of `sched serve MODEL`. docs/board.md describes it."""

from schedlang.service.board.routes import mount

__all__ = ["mount"]
