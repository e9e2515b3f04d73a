"""How far a step has come, by its bookings."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.lowering.constructs.actuals import Booking
from schedlang.compiler.lowering.constructs.quantities import Lot
from schedlang.compiler.lowering.constructs.steps import modes_for
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.feedback.outages import Outages
from schedlang.compiler.lowering.feedback.partial_modes import broken_off, rest_after
from schedlang.compiler.lowering.values import exact, written
from schedlang.compiler.problem import Actual, Mode, Number
from schedlang.grammar.diagnostics import fault

Modes = tuple[Mode, ...]


class Part(NamedTuple):
    """A booking, or with no `actual` what is left to do. It yields `good` pieces, of which some are `reported` already.

    One that `goes_on` from work under way keeps that work's machine.
    """

    modes: Modes
    actual: Actual | None
    quantity: Number | None
    good: Number = 0
    reported: Number = 0
    goes_on: bool = False

    @property
    def time_to_go(self) -> int:
        """Of work under way, as far as its booking tells."""
        return self.modes[0].duration if self.actual is None else (self.actual.remaining or (0,))[-1]


class StepProgress:
    """`reached` pieces come to the step, and those that are `awaited` too late for a running booking.

    Its `parts` are in the order of time.
    """

    def __init__(
        self, draft: Draft, number: int, bookings: list[Booking], reached: Number, outages: Outages, awaited: Number = 0
    ) -> None:
        self.draft, self.number, self.reached, self.outages = draft, number, reached, outages
        self.step = step = draft.steps[number]
        self.counts = any(booking.counts for booking in bookings)
        self.is_finished = any(booking.is_finished for booking in bookings)
        self.whole = step.modes if reached == _stated(step.quantity) else self._modes(reached)
        self.left, self.parts = reached, list[Part]()
        # What the times of the bookings leave to do, if they tell, and whether a running booking takes that up.
        self._time_left: Modes | None = self.whole
        self._resumes, self._worked = False, 0
        self._check(bookings)
        running = [booking for booking in bookings if booking.actual.end is None]
        for booking in bookings[: len(bookings) - len(running)]:
            self._add(booking)
            if booking.is_stopped or booking is not bookings[-1]:
                self._count_time(booking)
        awaited = min(awaited, self.left - sum(booking.pieces for booking in running))
        self.left -= awaited
        for at, booking in enumerate(running):
            self._add_share(booking, running[at + 1 :])
        if awaited:
            self._await(awaited)
        if not bookings:
            self.parts.append(Part(self.whole, None, reached, reached))
        elif bookings[-1].actual.end is not None:
            self._close(bookings)

    @property
    def good(self) -> Number:
        return sum(part.good for part in self.parts)

    @property
    def share_to_come(self) -> Fraction:
        """Of the good pieces, those that are not made yet."""
        open_parts = (part for part in self.parts if part.actual is None or part.actual.end is None)
        return Fraction(sum(part.good - part.reported for part in open_parts)) / (self.good or 1)

    def would_overtake(self, previous: StepProgress) -> bool:
        """Whether a running booking would be through with pieces that the step before has yet to make."""
        running = [part for part in self.parts if part.goes_on or (part.actual and part.actual.end is None)]
        if not (running and self.counts and previous.counts):
            return False
        if (last := previous.parts[-1]).actual is None and not last.goes_on:
            return True
        return 0 < running[-1].time_to_go < last.time_to_go

    def _modes(self, quantity: Number, with_takes: bool = True) -> Modes:
        return modes_for(self.draft, self.number, Lot(quantity, True, with_takes))

    def _check(self, bookings: list[Booking]) -> None:
        booked: Number = 0
        for booking in bookings:
            if (booked := booked + booking.pieces) > self.reached:
                message = f"{written(booked)} pieces are booked for `{self.step.name}`, but only {written(self.reached)} reached it"
                advice = (
                    "state the job's `quantity`" if self.step.quantity is None else "correct this row, or the quantity"
                )
                raise fault(booking.actual.span, message, advice)
        if self.is_finished and (running := bookings[-1].actual).end is None:
            raise fault(running.span, f"`{self.step.name}` is running here, but `finished` in another booking")

    def _add(self, booking: Booking) -> None:
        """One that has ended."""
        self.left -= booking.pieces
        is_part = booking.counts and booking.pieces != self.reached
        modes, made = self._modes(booking.pieces) if is_part else self.whole, booking.made or 0
        quantity = booking.pieces if self.counts else self.reached
        if booking.is_stopped and booking.actual.start is not None:
            modes = broken_off(modes, (booking.actual.end or 0) - booking.actual.start)
        self.parts.append(Part(modes, replace(booking.actual, remaining=None), quantity, made, made))

    def _count_time(self, booking: Booking) -> None:
        """Of one that has ended, but may have left something to do."""
        worked = None if booking.actual.start is None else self.outages.worked(booking.actual, self.whole)
        self._worked += worked or 0
        self._time_left = self._time_left_after(booking.actual, worked)
        self._resumes = booking.is_stopped and not (self.counts and booking.actual.remaining is None)

    def _time_left_after(self, actual: Actual, worked: int | None) -> Modes | None:
        remaining = actual.remaining
        if remaining is None and self._time_left and worked is not None:
            usual = self.outages.alternatives(actual, self._time_left)[0].lengths
            remaining = tuple(max(0, length - worked) for length in usual)
        return self._in_proportion(actual, remaining) if remaining and remaining[-1] else None

    def _close(self, bookings: list[Booking]) -> None:
        last = bookings[-1]
        remaining = last.actual.remaining
        if self.is_finished or (self.counts and not self.left) or not (self.counts or last.is_stopped):
            # Pieces that nobody has counted as made, where some were, have not gone on.
            uncounted = self.left * all(booking.made is None for booking in bookings)
            self.parts[-1] = self.parts[-1]._replace(good=self.parts[-1].good + uncounted)
        elif remaining is None and self.counts:
            self._rest(self._modes(self.left))
        elif self._time_left:
            self._rest(self._time_left)
        elif remaining is None:
            message = f"`{self.step.name}` was stopped, and its times do not tell how much of it is left"
            raise fault(last.actual.span, message, "add `remaining`")
        else:
            self.parts[-1] = self.parts[-1]._replace(good=self.parts[-1].good + self.left)

    def _rest(self, modes: Modes) -> None:
        self.parts.append(Part(modes, None, self.left, self.left))

    def _await(self, pieces: Number) -> None:
        """They join a rest that a breakdown has left, if that is known by its pieces."""
        last = self.parts[-1]
        if last.actual is None and not last.goes_on and last.modes == self._modes(last.good):
            pieces += self.parts.pop().good
        self.left = exact(Fraction(pieces))
        self._rest(self._modes(self.left))

    def _in_proportion(self, actual: Actual, remaining: tuple[int, ...]) -> Modes:
        """On each alternative, the same share of its time as is left on the one that the booking had."""
        usual, modes = self.outages.alternatives(actual, self.whole)[0].duration, []
        for mode in self.whole:
            ratio = Fraction(mode.duration, usual) if usual else 1
            lengths = tuple(math.ceil(length * ratio) for length in remaining)
            lengths = tuple(max(1, length) for length in lengths) if mode.stretch != 0 else lengths
            done = max(mode.duration - lengths[-1], math.floor(self._worked * ratio))
            modes.append(rest_after(self.draft, mode, done, lengths))
        return tuple(dict.fromkeys(modes))

    def _add_share(self, booking: Booking, others: list[Booking]) -> None:
        """Bookings of a split step that run side by side have equal parts of the pieces that are left."""
        unbooked = self.left - sum(own.pieces for own in (booking, *others))
        theirs = sum(own.pieces for own in others) + unbooked * len(others) // (len(others) + 1)
        self.left -= theirs
        self._add_running(booking)
        self.left = theirs

    def _add_running(self, booking: Booking) -> None:
        actual, before, made = booking.actual, self.left, booking.made or 0
        modes = self.whole if before == self.reached else self._modes(before)
        if self._resumes and self._time_left and booking.made is None and self.number not in self.draft.stated_splits:
            modes = self._time_left
        self.left -= booking.pieces
        if actual.remaining is None and booking.made is not None:
            actual = replace(actual, remaining=self._time_for_pieces(actual, modes))
        modes, stop = self.outages.stop_of(actual, modes)
        if stop is None and any(mode.duties for mode in modes):
            self._add_with_duties(actual, modes, before, made)
            return
        if stop is None:
            self.parts.append(Part(modes, actual, before, made + self.left, made))
            return
        by_pieces, done = self.counts and booking.actual.remaining is None, 0
        if by_pieces and (needed := stop.worked + stop.remaining[-1]):
            done = math.floor(self.left * Fraction(stop.worked, needed))
        start = self.draft.now if actual.start is None else actual.start
        end, going_on = (None, (stop.worked,)) if stop.worked else (self.draft.now, None)
        self.left -= done
        stopped = replace(actual, start=start, end=end, remaining=going_on)
        quantity = booking.pieces + done if self.counts else before
        self.parts.append(
            Part(broken_off(modes, self.draft.now + stop.worked - start), stopped, quantity, made + done, made)
        )
        self._worked += self.outages.worked_by_now(actual, modes[0], start) + stop.worked
        self._rest(self._modes(self.left) if by_pieces else self._in_proportion(actual, stop.remaining))

    def _add_with_duties(self, actual: Actual, modes: Modes, quantity: Number, made: Number) -> None:
        """The rest has yet to be staffed, so it is a step of its own. Without duties in the rest, the booking goes on."""
        draft, rests = self.draft, []
        start = draft.now if actual.start is None else actual.start
        possible = self.outages.alternatives(actual, modes)
        for mode in [own for own in possible if own.on == possible[0].on]:
            worked = self.outages.worked_by_now(actual, mode, start)
            left = actual.remaining[0] if actual.remaining else max(0, mode.duration - worked)
            rests.append(rest_after(draft, mode, worked, (left,)))
        rests = [mode for mode in rests if all(map(mode.involves, actual.members))] or rests
        if not any(mode.duties for mode in rests):
            self.parts.append(
                Part(modes, replace(actual, remaining=rests[0].lengths), quantity, made + self.left, made)
            )
            return
        done = replace(actual, start=start, end=draft.now, remaining=None, on=possible[0].on)
        modes = broken_off(modes, draft.now - start)
        self.parts.append(Part(modes, done, quantity - self.left if self.counts else quantity, made, made))
        self.parts.append(Part(tuple(dict.fromkeys(rests)), None, self.left, self.left, goes_on=True))

    def _time_for_pieces(self, actual: Actual, modes: Modes) -> tuple[int, ...]:
        """For those that are left. Without `each`, they take their share of the whole time."""
        own = self.outages.alternatives(actual, self._modes(self.left, with_takes=False))[0].lengths
        if own[-1] or not self.reached:
            return own
        whole = self.outages.alternatives(actual, modes)[0].lengths
        return tuple(math.ceil(length * Fraction(self.left) / self.reached) for length in whole)


def _stated(quantity: Number | None) -> Number:
    return 1 if quantity is None else quantity


def reaching(quantity: Number | None, share: Number) -> Number:
    """The pieces that come to a step when only this share of its job is left."""
    return exact(Fraction(_stated(quantity) * share))
