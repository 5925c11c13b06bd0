"""Arithmetic on a `Value` writes LLVM instructions, so a formula in Python becomes a kernel.

Vectors are explicit, so nothing rests on a compiler's vectoriser. LLVM maps them to any processor.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mpmlopt.forward.codegen.alignment import VECTOR_BYTES


@dataclass(frozen=True)
class Kind:
    """An LLVM type: one number, or a vector of `lanes`."""

    element: str
    lanes: int = 1

    def __str__(self) -> str:
        return self.element if self.lanes == 1 else f"<{self.lanes} x {self.element}>"

    @property
    def itemsize(self) -> int:
        """The bytes of one element."""
        return 4 if self.element in ("float", "i32") else 8

    @property
    def size(self) -> int:
        """The bytes of all lanes."""
        return self.itemsize * self.lanes

    @property
    def scalar(self) -> "Kind":
        """The type of one lane."""
        return Kind(self.element)

    def literal(self, number: float) -> str:
        """`number` in every lane."""
        if self.element.startswith("i"):
            text = str(int(number))
        else:
            rounded = np.float32(number) if self.element == "float" else number
            text = f"0x{int(np.float64(rounded).view(np.uint64)):016X}"
        if self.lanes == 1:
            return text
        return "<" + ", ".join([f"{self.element} {text}"] * self.lanes) + ">"


INTEGER = Kind("i64")


def vector_of(precision: str) -> Kind:
    """The type of one vector of "float32" or "float64"."""
    real = Kind({"float32": "float", "float64": "double"}[precision])
    return Kind(real.element, VECTOR_BYTES // real.size)


@dataclass(frozen=True, eq=False)
class Value:
    """The result of an instruction. Sums and products with 0 and 1 write nothing."""

    function: "Function"
    kind: Kind
    name: str

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    def __add__(self, other: "Value | float") -> "Value":
        return self if other == 0 else self._apply("add", self, other)

    __radd__ = __add__

    def __sub__(self, other: "Value | float") -> "Value":
        return self if other == 0 else self._apply("sub", self, other)

    def __rsub__(self, other: float) -> "Value":
        return self._apply("sub", other, self)

    def __mul__(self, other: "Value | float") -> "Value":
        if other == 0:
            return 0  # type: ignore[return-value]
        return self if other == 1 else self._apply("mul", self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: "Value | float") -> "Value":
        return self._apply("div", self, other)

    def __rtruediv__(self, other: float) -> "Value":
        return self._apply("div", other, self)

    def if_above(
        self, limit: "Value | float", then: "Value | float", otherwise: "Value | float"
    ) -> "Value":
        """`then` in the lanes that exceed `limit`, and `otherwise` in the rest."""
        emit, mask = self.function.value, Kind("i1", self.kind.lanes)
        above = emit(mask, f"fcmp ogt {self}, {self._like(limit).name}")
        return emit(self.kind, f"select {above}, {self._like(then)}, {self._like(otherwise)}")

    def in_double(self) -> "Value":
        """The same numbers in float64."""
        kind = Kind("double", self.kind.lanes)
        return self if kind == self.kind else self.function.value(kind, f"fpext {self} to {kind}")

    def lanes(self) -> list["Value"]:
        """Each lane by itself."""
        emit, kind = self.function.value, self.kind
        return [emit(kind.scalar, f"extractelement {self}, i32 {n}") for n in range(kind.lanes)]

    def shifted(self, following: "Value", by: int) -> "Value":
        """The lanes from `by` onwards, continued with those of `following`."""
        return self.shuffled(following, range(by, by + self.kind.lanes))

    def shuffled(self, following: "Value", lanes: Iterable[int]) -> "Value":
        """Any `lanes` of this vector, continued with those of `following`."""
        picks = [f"i32 {lane}" for lane in lanes]
        mask = f"{Kind('i32', len(picks))} <{', '.join(picks)}>"
        kind = Kind(self.kind.element, len(picks))
        return self.function.value(kind, f"shufflevector {self}, {following}, {mask}")

    def load(self, kind: Kind) -> "Value":
        """What lies at this address."""
        return self.function.value(kind, f"load {kind}, {self._pointer(kind)}, align 4")

    def broadcast(self, kind: Kind) -> "Value":
        """The one number at this address, in every lane."""
        emit = self.function.value
        first = emit(kind, f"insertelement {kind} undef, {self.load(kind.scalar)}, i32 0")
        everywhere = f"{Kind('i32', kind.lanes)} zeroinitializer"
        return emit(kind, f"shufflevector {first}, {kind} undef, {everywhere}")

    def store(self, value: "Value") -> None:
        """Put `value` at this address."""
        self.function.emit(f"store {value}, {self._pointer(value.kind)}, align 4")

    def _pointer(self, kind: Kind) -> "Value":
        return self.function.value(Kind(f"{kind}*"), f"inttoptr {self} to {kind}*")

    def _like(self, other: "Value | float") -> "Value":
        return other if isinstance(other, Value) else self.function.constant(self.kind, other)

    def _apply(self, operation: str, left: "Value | float", right: "Value | float") -> "Value":
        # "contract" allows fused multiply-adds, and no other change of rounding.
        opcode = operation if self.kind == INTEGER else f"f{operation} contract"
        return self.function.value(
            self.kind, f"{opcode} {self._like(left)}, {self._like(right).name}"
        )


class Function:
    """A function that returns nothing. Its `arguments` are 64-bit integers, often addresses."""

    def __init__(self, name: str, arguments: int) -> None:
        self.name = name
        self.arguments = [Value(self, INTEGER, f"%a{n}") for n in range(arguments)]
        self._lines = ["entry:"]
        self._block = "entry"

    def __str__(self) -> str:
        head = (
            f"define void @{self.name}({', '.join(map(str, self.arguments))}) nounwind uwtable {{"
        )
        return "\n".join([head, *self._lines, "  ret void", "}\n"])

    def emit(self, instruction: str) -> None:
        """Write an instruction that has no result."""
        self._lines.append(f"  {instruction}")

    def value(self, kind: Kind, instruction: str) -> Value:
        """Write an instruction, and name its result."""
        name = f"%v{len(self._lines)}"
        self.emit(f"{name} = {instruction}")
        return Value(self, kind, name)

    def constant(self, kind: Kind, number: float) -> Value:
        """`number` in every lane."""
        return Value(self, kind, kind.literal(number))

    def variable(self, kind: Kind, number: float) -> Value:
        """The address of a new local variable that holds `number`. Call it before any loop."""
        pointer = self.value(Kind(f"{kind}*"), f"alloca {kind}, align 8")
        address = self.value(INTEGER, f"ptrtoint {pointer} to i64")
        address.store(self.constant(kind, number))
        return address

    @contextmanager
    def loop(self, start: Value | int, stop: Value, step: int = 1) -> Iterator[Value]:
        """Repeat the block for each index of range(start, stop, step)."""
        label = f"loop{len(self._lines)}"
        first = start if isinstance(start, Value) else self.constant(INTEGER, start)
        before = self._block
        self._continue_if(first, stop, label, label)
        self._lines.append("")
        phi = len(self._lines) - 1
        yield (index := Value(self, INTEGER, f"%{label}.index"))
        after = index + step
        self._lines[phi] = (
            f"  {index.name} = phi i64 [{first.name}, %{before}], [{after.name}, %{self._block}]"
        )
        self._continue_if(after, stop, label, f"{label}.end")

    def _continue_if(self, index: Value, stop: Value, label: str, next_block: str) -> None:
        more = self.value(Kind("i1"), f"icmp slt {index}, {stop.name}")
        self.emit(f"br {more}, label %{label}, label %{label}.end")
        self._lines.append(f"{next_block}:")
        self._block = next_block
