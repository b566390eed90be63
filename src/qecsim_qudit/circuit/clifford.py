"""The Clifford group of one qudit, up to a global phase. An element is a Pauli followed by a word in H and P."""

import functools
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.conjugation import conjugated
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.limits import MAX_GROUP_DIMENSION

_Images = tuple[int, int, int, int]  # the exponents (x, z) of the image of X, then of the image of Z


class Clifford(NamedTuple):
    """In order of time: X^x, Z^z, then the gates of the word."""

    x: int
    z: int
    word: tuple[str, ...]

    @property
    def gates(self) -> tuple[str, ...]:
        return ("X",) * self.x + ("Z",) * self.z + self.word

    def circuit(self, q: int) -> Circuit:
        circuit = Circuit(1, q)
        for name in self.gates:
            circuit.add_gate(name, 0)
        return circuit


@functools.cache
def _words(q: int) -> dict[_Images, tuple[str, ...]]:
    """A shortest word for each matrix of SL(2, Z_q), by breadth-first search."""
    whole("the dimension of a Clifford group", q, 2, MAX_GROUP_DIMENSION)
    words: dict[_Images, tuple[str, ...]] = {(1, 0, 0, 1): ()}
    queue = list(words)
    for a, b, c, d in queue:
        steps = {"H": (-b, a, -d, c), "P": (a, b + a, c, d + c), "H_INV": (b, -a, d, -c), "P_INV": (a, b - a, c, d - c)}
        for name, (e, f, g, h) in steps.items():
            if (images := (e % q, f % q, g % q, h % q)) not in words:
                words[images] = (*words[a, b, c, d], name)
                queue.append(images)
    return words


@functools.cache
def _word_list(q: int) -> list[tuple[str, ...]]:
    return list(_words(q).values())


def group_size(q: int) -> int:
    return q * q * len(_words(q))


def element(index: int, q: int) -> Clifford:
    """The element numbered `index`, from 0 to group_size(q) - 1."""
    return Clifford(index % q, index // q % q, _word_list(q)[index // (q * q)])


def random_cliffords(count: int, q: int, rng: np.random.Generator) -> list[Clifford]:
    return [element(index, q) for index in rng.integers(group_size(q), size=count).tolist()]


def action(circuit: Circuit) -> list[PauliString]:
    """The images of X and Z under a unitary circuit on one qudit."""
    q = circuit.dimension
    return conjugated([PauliString(q, (1,), (0,)), PauliString(q, (0,), (1,))], circuit)


def from_action(x_image: PauliString, z_image: PauliString) -> Clifford:
    """The element that conjugates X and Z into these."""
    q = x_image.dimension
    word = _words(q)[x_image.x[0], x_image.z[0], z_image.x[0], z_image.z[0]]
    plain_x, plain_z = action(Clifford(0, 0, word).circuit(q))
    return Clifford((plain_z.phase - z_image.phase) // 2 % q, (x_image.phase - plain_x.phase) // 2 % q, word)


def undoing(sequence: list[Clifford], q: int) -> Clifford:
    """The one element that undoes a sequence."""
    return from_action(*action(sum((clifford.circuit(q) for clifford in sequence), Circuit(1, q)).inverse()))
