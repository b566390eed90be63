"""Regions: a Pauli at each of some places. Their size counts places, so gates on one qudit do not change it."""

from collections import Counter

from qecsim_qudit.detectors.sparse import cancelling_factor

# A place is a measurement, or a stretch of one qudit's wire.
Region = dict[int, int]  # by place: the Pauli X^x Z^z there, as x q + z. At a measurement it is the power, as z


def pauli_sum(first: int, second: int, k: int, q: int) -> int:
    """first + k * second, for Paulis as a region holds them."""
    return (first // q + k * (second // q)) % q * q + (first + k * second) % q


def pauli_canceller(pauli: int, other: int, q: int) -> int | None:
    """A k for which pauli + k * other = 0, if the X or the Z exponents show one."""
    for value, other_value in zip(divmod(pauli, q), divmod(other, q), strict=True):
        if other_value:
            k = cancelling_factor(value, other_value, q)
            if pauli_sum(pauli, other, k, q) == 0:
                return k
    return None


def likeliest_factor(region: Region, other: Region, q: int) -> int:
    """The k for which region + k * other looks like cancelling at the most places."""
    if q == 2:
        return 1
    pairs = Counter([(region[place], pauli) for place, pauli in other.items() if place in region])
    votes: Counter[int] = Counter()
    for (pauli, other_pauli), count in pairs.items():
        k = pauli_canceller(pauli, other_pauli, q)
        if k is not None:
            votes[k] += count
    return max(votes, key=votes.__getitem__, default=0)


def changed_places(region: Region, other: Region, k: int, q: int) -> tuple[list[int], list[int]]:
    """The places that a region gains, and those that it loses, when k times another is added."""
    gained = []
    lost = []
    for place, pauli in other.items():
        total = pauli_sum(region.get(place, 0), pauli, k, q)
        if total and place not in region:
            gained.append(place)
        elif not total and place in region:
            lost.append(place)
    return gained, lost
