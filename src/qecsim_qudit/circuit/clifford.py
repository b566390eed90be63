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


def _after_each_gate(images: _Images, q: int) -> dict[str, _Images]:
    """What the images become when each gate follows. H takes (x, z) to (-z, x), and P takes it to (x, z + x)."""
    x1, z1, x2, z2 = images
    return {
        "H": (-z1 % q, x1, -z2 % q, x2),
        "P": (x1, (z1 + x1) % q, x2, (z2 + x2) % q),
        "H_INV": (z1, -x1 % q, z2, -x2 % q),
        "P_INV": (x1, (z1 - x1) % q, x2, (z2 - x2) % q),
    }


@functools.cache
def _words(q: int) -> dict[_Images, tuple[str, ...]]:
    """A shortest word for each matrix of SL(2, Z_q), by breadth-first search."""
    whole("the dimension of a Clifford group", q, 2, MAX_GROUP_DIMENSION)
    identity = (1, 0, 0, 1)
    words: dict[_Images, tuple[str, ...]] = {identity: ()}
    queue = [identity]
    for images in queue:  # it grows as it is read
        for name, next_images in _after_each_gate(images, q).items():
            if next_images not in words:
                words[next_images] = (*words[images], name)
                queue.append(next_images)
    return words


@functools.cache
def _word_list(q: int) -> list[tuple[str, ...]]:
    return list(_words(q).values())


def group_size(q: int) -> int:
    return q * q * len(_words(q))


def element(index: int, q: int) -> Clifford:
    """The element numbered `index`, from 0 to group_size(q) - 1."""
    word_number, pauli_number = divmod(index, q * q)
    z, x = divmod(pauli_number, q)
    return Clifford(x=x, z=z, word=_word_list(q)[word_number])


def random_cliffords(count: int, q: int, rng: np.random.Generator) -> list[Clifford]:
    indices = rng.integers(group_size(q), size=count)
    return [element(index, q) for index in indices.tolist()]


def action(circuit: Circuit) -> list[PauliString]:
    """The images of X and Z under a unitary circuit on one qudit."""
    q = circuit.dimension
    pauli_x = PauliString(q, x=(1,), z=(0,))
    pauli_z = PauliString(q, x=(0,), z=(1,))
    return conjugated([pauli_x, pauli_z], circuit)


def from_action(x_image: PauliString, z_image: PauliString) -> Clifford:
    """The element that conjugates X and Z into these."""
    q = x_image.dimension
    images = (x_image.x[0], x_image.z[0], z_image.x[0], z_image.z[0])
    word = _words(q)[images]
    # The word alone gives the images up to their phases. X^x then takes Z to w^-x Z, and Z^z takes X to w^z X.
    plain_x, plain_z = action(Clifford(0, 0, word).circuit(q))
    x = (plain_z.phase - z_image.phase) // 2 % q
    z = (x_image.phase - plain_x.phase) // 2 % q
    return Clifford(x=x, z=z, word=word)


def undoing(sequence: list[Clifford], q: int) -> Clifford:
    """The one element that undoes a sequence."""
    circuit = Circuit(1, q)
    for clifford in sequence:
        circuit += clifford.circuit(q)
    x_image, z_image = action(circuit.inverse())
    return from_action(x_image, z_image)
