"""The terms of a layered formula that can reach some observables. No other changes them."""

import functools
import hashlib
from collections.abc import Mapping

import numpy as np

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import Z
from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, Sweep, occurrences
from hamsim_compiler.passes.formulas.suzuki import NOTHING


class LightCone:
    """Walks back from the end of the circuit. ``layers`` has the terms of each part.

    A cone holds, for each site, a bit for each letter that a later term or an observable has there.
    """

    def __init__(self, layers: Mapping[str, LocalTerms], observables: LocalTerms) -> None:
        self._layers, self._is_fermionic = layers, observables.is_fermionic
        self._end = _widened(bytes(observables.num_sites), observables)
        self._back = functools.cache(self._walk)
        # For each new part: the layer that it is of, and which terms it keeps.
        self.parts: dict[str, tuple[str, Flags]] = {}

    def pruned(self, root: Node, from_basis_state: bool) -> Node:
        """The tree over the layers and the new ``parts``, from a basis state or from any."""
        kept = self._back(root, self._end)[0]
        return self._opened(kept) if from_basis_state else kept

    def _opened(self, node: Node) -> Node:
        """Without the diagonal terms of the first layer, which only give a basis state a phase."""
        if isinstance(node, Sweep):
            part, kept = self.parts.get(node.part, (node.part, True))
            flips = (self._layers[part].letters & 1).any(axis=1)
            return self._keeping(part, np.asarray(kept & flips))
        if isinstance(node, Repeat):
            rest = [Repeat(node.body, node.count - 1)] * (node.count > 1)
            return Sequence.of("opening", self._opened(node.body), *rest)
        items = [item for item in node.items if occurrences(item[0])]
        items[:1] = [(self._opened(first), share) for first, share in items[:1]]
        items = [item for item in items if item[0] is not NOTHING]
        return Sequence(f"{node.name}_first", tuple(items))

    def _walk(self, node: Node, cone: bytes) -> tuple[Node, bytes]:
        if isinstance(node, Sweep):
            return self._through(node, cone)
        items: list[tuple[Node, float]] = []
        if isinstance(node, Sequence):
            for child, share in reversed(node.items):
                kept, cone = self._back(child, cone)
                items.append((kept, share))
            if all(a is b for (a, _), (b, _) in zip(items[::-1], node.items, strict=True)):
                return node, cone
        for left in range(node.count if isinstance(node, Repeat) else 0, 0, -1):
            assert isinstance(node, Repeat)
            kept, wider = self._back(node.body, cone)
            items.append((Repeat(kept, left) if wider == cone else kept, 1.0))
            if wider == cone:
                break
            cone = wider
        name = f"{getattr(node, 'name', 'steps')}_{hashlib.sha256(cone).hexdigest()[:12]}"
        return Sequence(name, tuple(item for item in items[::-1] if item[0] is not NOTHING)), cone

    def _through(self, sweep: Sweep, cone: bytes) -> tuple[Node, bytes]:
        terms = self._layers[sweep.part]
        # Equal letters commute, but a Majorana operator alone may fail to with its own like.
        same = (1 << terms.letters) * ((terms.letters == Z) | (not self._is_fermionic))
        clashes = (np.frombuffer(cone, np.uint8)[terms.sites] & ~same != 0) & (terms.sites >= 0)
        kept = clashes.any(axis=1)
        cone = _widened(cone, terms.take(np.flatnonzero(kept)))
        return sweep if kept.all() else self._keeping(sweep.part, kept), cone

    def _keeping(self, part: str, kept: Flags) -> Node:
        if kept.all() or not kept.any():
            return Sweep(part) if kept.any() else NOTHING
        name = f"{part}_{hashlib.sha256(kept.tobytes()).hexdigest()[:12]}"
        self.parts[name] = part, kept
        return Sweep(name)


def _widened(cone: bytes, terms: LocalTerms) -> bytes:
    bits, used = np.frombuffer(cone, np.uint8).copy(), terms.sites >= 0
    np.bitwise_or.at(bits, terms.sites[used], (1 << terms.letters[used]).astype(np.uint8))
    return bits.tobytes()
