"""Branches and loops: where a kernel's paths part and meet, and what its variables are there."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from risnet._simd.values import Emitter

Variables = dict[str, Any]


class Path(NamedTuple):
    """An LLVM block that is still open, and the variables at its end."""

    block: Any
    variables: Variables


Paths = list[Path]


class Flow:
    """The path that is being written. A variable survives a meeting if it has one type on all."""

    def __init__(self, emitter: Emitter, variables: Variables) -> None:
        self.emitter, self.variables, self.reachable = emitter, variables, True
        self.returns: Paths = []
        self.breaks: Paths = []
        self.continues: Paths = []

    def leave(self) -> Paths:
        """Set the present path aside, if there is one."""
        paths = [Path(self.emitter.builder.block, self.variables)] * self.reachable
        self.reachable = False
        return paths

    def fork(self, condition: Any) -> tuple[Paths, Paths]:
        """The path on which `condition` holds, and the other. A constant leaves only one."""
        builder, truth = self.emitter.builder, self.emitter.truth(condition)
        if isinstance(truth, bool):
            return (self.leave(), []) if truth else ([], self.leave())
        yes, no = (Path(builder.append_basic_block(), dict(self.variables)) for _ in range(2))
        builder.cbranch(truth, yes.block, no.block)
        self.reachable = False
        return [yes], [no]

    def join(self, paths: Paths) -> bool:
        """Go on from where `paths` meet. False if there are none."""
        self.reachable = bool(paths)
        if len(paths) == 1:
            self.emitter.builder.position_at_end(paths[0].block)
            self.variables = paths[0].variables
        elif paths:
            first = paths[0].variables
            same = {
                name: value
                for name, value in first.items()
                if all(path.variables.get(name, self) is value for path in paths)
            }
            kinds = self._common_types(paths, dict.fromkeys(n for n in first if n not in same))
            block, slots = self._meeting(kinds, same)
            self._arrive(paths, block, slots, kinds)
        return self.reachable

    def loop(self, changed: Iterable[str], turn: Callable[[], None]) -> None:
        """Repeat `turn` until it adds the path to `breaks`. It may assign the names `changed`."""
        blocks, outer = self.emitter.builder.function.blocks, (self.breaks, self.continues)
        entry, kept = self.leave(), dict(self.variables)
        kinds = {name: self.emitter.type_of(kept.pop(name)) for name in changed if name in kept}
        written, returns = len(blocks), len(self.returns)
        while True:
            self.breaks, self.continues = [], []
            block, slots = self._meeting(kinds, kept)
            turn()
            again = self.leave()
            if (needed := self._common_types(again, kinds)) == kinds:
                break
            kinds = needed  # A variable needs a wider type than it came with, so start over.
            del blocks[written:], self.returns[returns:]
        self._arrive(entry + again, block, slots, kinds)
        self.join(self.breaks)
        self.breaks, self.continues = outer

    def _common_types(self, paths: Paths, kinds: dict[str, Any]) -> dict[str, Any]:
        common = {}
        for name, kind in kinds.items():
            if all(name in path.variables for path in paths):
                values = [path.variables[name] for path in paths]
                common[name] = self.emitter.common_type(values, *[kind] * (kind is not None))
        return {name: kind for name, kind in common.items() if kind is not None}

    def _meeting(self, kinds: dict[str, Any], kept: Variables) -> tuple[Any, dict[str, Any]]:
        """Begin a block that reads its variables from slots, which LLVM turns into registers."""
        emitter, builder = self.emitter, self.emitter.builder
        builder.position_at_start(builder.function.entry_basic_block)
        slots = {n: builder.alloca(emitter.context.get_value_type(k)) for n, k in kinds.items()}
        builder.position_at_end(block := builder.append_basic_block())
        read = {name: emitter.unpack(kinds[name], builder.load(slots[name])) for name in kinds}
        self.variables, self.reachable = kept | read, True
        return block, slots

    def _arrive(self, paths: Paths, block: Any, slots: Variables, kinds: dict[str, Any]) -> None:
        builder = self.emitter.builder
        for path in paths:
            builder.position_at_end(path.block)
            for name, slot in slots.items():
                builder.store(self.emitter.pack(path.variables[name], kinds[name]), slot)
            builder.branch(block)
        builder.position_at_end(block)
