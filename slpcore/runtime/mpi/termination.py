"""Equilibrium across ranks, by Safra's algorithm (Dijkstra, EWD 998).

That every rank is idle proves nothing while a message is in flight. So a token goes round the
idle ranks and adds up messages sent less messages received. A receipt behind the token could
hide a message in flight, so a rank that has received since its last visit spoils the round.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Token:
    in_flight: int = 0
    spoilt: bool = False


class Detector:
    """One rank's part. Only rank 0 ever finds `equilibrium`."""

    def __init__(self, rank: int) -> None:
        self.equilibrium = False
        self._first = rank == 0
        self._balance = 0
        self._received = False
        self._token = Token(spoilt=True) if self._first else None

    def note_sent(self) -> None:
        self._balance += 1

    def note_received(self) -> None:
        self._balance -= 1
        self._received = True

    def hold(self, token: Token) -> None:
        self._token = token

    def release(self) -> Token | None:
        """Call while all of this rank's jobs sleep. Returns the token for the next rank."""
        if self._token is None:
            return None
        token = Token(self._token.in_flight + self._balance, self._token.spoilt or self._received)
        self._token, self._received = None, False
        if not self._first:
            return token
        self.equilibrium = token == Token(0, False)
        return None if self.equilibrium else Token()
