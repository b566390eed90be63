"""The stored counts of one decoder on one task, and where a stopping rule ends them."""

from collections.abc import Callable, Iterator

from qecsim_qudit.study.store import Pieces, Record, Store

_FIRST_CHECK = 1024
_SUMMED = ("shots", "errors", "failed", "approximate", "seconds")


def batches(start: int, stop: int, batch: int, cuts: list[int] | None = None) -> Iterator[tuple[int, int]]:
    """start..stop, cut at the multiples of `batch` and at `cuts`."""
    while start < stop:
        end = min([(start // batch + 1) * batch, stop, *(cut for cut in cuts or () if cut > start)])
        yield start, end
        start = end


def _enough(total: Record, rule: Record) -> bool:
    errors, shots = total["errors"], total["shots"]
    precise = "relative_error" in rule and 1 - errors / shots <= errors * rule["relative_error"] ** 2
    return bool(precise or errors >= rule.get("max_errors", shots + 1))


def total_counts(
    store: Store,
    point: str,
    ranges: Iterator[tuple[int, int]],
    rule: Record,
    compute: Callable[[int, int], Record] | None,
) -> tuple[Record, list[str]]:
    """The sum over the ranges, up to the first at whose end the rule holds, and the files that it came from.

    What is not stored is computed and stored, or is an error if there is no `compute`.
    """
    pieces, total, names = Pieces(store, f"counts/{point}", "counts"), dict.fromkeys(_SUMMED, 0), []
    for span in ranges:
        for start, stop in pieces.cover(*span):
            names.append(pieces.name(start, stop))
            counts = store.read(names[-1]) if compute else store.require(names[-1])
            if counts is None and compute:
                store.write(names[-1], counts := compute(start, stop))
            assert counts is not None
            total = counts | {key: total[key] + counts[key] for key in _SUMMED}
        if rule and _enough(total, rule):
            break
    return total, names


def checkpoints(shots: int, batch: int, rule: Record) -> Iterator[tuple[int, int]]:
    """A rule is tried after 1024, 2048, 4096, ... shots, then after every batch. So the seed alone fixes the end."""
    return batches(0, shots, batch, [_FIRST_CHECK << k for k in range(batch.bit_length())] if rule else None)
