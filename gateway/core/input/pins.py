"""Which PINs an operator has given. The digits go to the checker and nowhere else."""

from collections.abc import Callable

from gateway.core.clock import Clock

MAX_FAILURES = 3
LOCKOUT_SECONDS = 30.0

# Given a PIN's name and the digits typed, calls back later with whether they match. Hashing is slow.
PinChecker = Callable[[str, str, Callable[[bool], None]], None]


class Pins:
    def __init__(self, checker: PinChecker, clock: Clock) -> None:
        self.given: set[str] = set()
        self._checker, self._clock = checker, clock
        self._failures = 0
        self._checking = False
        self._locked_until = float("-inf")

    def forget(self) -> None:
        """Also one that is still being checked."""
        self.given = set()

    def attempt(self, name: str, digits: str, done: Callable[[str | None], None]) -> None:
        """`done` gets None if the PIN is right, or else what to tell the operator."""
        if self._checking or self._clock.monotonic() < self._locked_until:
            done("Wait, then try again")
            return
        given = self.given

        def checked(matches: bool) -> None:
            self._checking = False
            self._failures = 0 if matches else self._failures + 1
            if self._failures >= MAX_FAILURES:
                self._locked_until = self._clock.monotonic() + LOCKOUT_SECONDS
            if matches:
                given.add(name)
            done(None if matches else "Wrong PIN")

        self._checking = True
        self._checker(name, digits, checked)
