"""Safra's algorithm under an adversary who decides when each message and the token arrive."""

import random

import pytest

from slpcore.runtime.mpi.termination import Detector, Token


def play(seed, detector=Detector):
    """Whether all was really at rest when rank 0 declared equilibrium."""
    chance = random.Random(seed)
    count, budget = chance.randint(2, 5), chance.randint(0, 12)
    ranks = [detector(rank) for rank in range(count)]
    awake, mail, token, moves_at_rest = set(range(count)), [], None, 0
    while not ranks[0].equilibrium:
        rank, move = chance.randrange(count), chance.random()
        if move < 0.1 and mail:
            to = mail.pop(chance.randrange(len(mail)))
            ranks[to].note_received()
            awake.add(to)
        elif move < 0.3 and rank in awake and budget:
            budget -= 1
            ranks[rank].note_sent()
            mail.append(chance.choice([to for to in (rank - 1, rank + 1) if 0 <= to < count]))
        elif move < 0.5:
            awake.discard(rank)
        elif token:
            ranks[token[0]].hold(token[1])
            token = None
            moves_at_rest += not (awake or mail)
            assert moves_at_rest <= 3 * count, "equilibrium must be found within three rounds"
        elif rank not in awake and (passed := ranks[rank].release()):
            token = ((rank + 1) % count, passed)
    return not (awake or mail)


def test_equilibrium_is_declared_only_at_rest_and_soon_after():
    assert all(play(seed) for seed in range(3000))


@pytest.mark.parametrize("forget", [lambda t: Token(0, t.spoilt), lambda t: Token(t.in_flight)])
def test_the_adversary_catches_a_token_that_lacks_either_field(forget):
    class Careless(Detector):
        def hold(self, token):
            super().hold(forget(token))

    def caught(seed):
        try:
            return not play(seed, Careless)
        except AssertionError:
            return True

    assert any(caught(seed) for seed in range(20000))
