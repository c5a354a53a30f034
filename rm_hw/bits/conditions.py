"""Translation between `Bit` and Cirq's classical conditions."""

from functools import cached_property, lru_cache

import cirq
import numpy as np
import sympy

from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import ONE, ZERO, Bit, Netlist, all_of, any_of, parity_of


@lru_cache(maxsize=4096)
def _to_sympy(bit: Bit) -> sympy.Basic:
    products = (sympy.And(*map(_to_sympy, product.factors)) for product in bit.products)
    total = sympy.Xor(*map(sympy.Symbol, bit.keys), *products)
    return sympy.Not(total) if bit.inverted else total


class SympyCondition(cirq.SympyCondition):
    """A `cirq.SympyCondition` that is evaluated without SymPy, for speed.

    SymPy would rebuild the whole expression for each key's value. The class has the same name and
    namespace as Cirq's, so it is written to JSON alike, and plain Cirq reads it.
    """

    @classmethod
    def _json_namespace_(cls) -> str:
        return ""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, cirq.SympyCondition) and self.expr == other.expr

    def __hash__(self) -> int:
        return super().__hash__()

    @cached_property
    def _netlist(self) -> Netlist | None:
        try:
            return Netlist([_from_sympy(self.expr)])
        except InputError:
            return None

    @cached_property
    def keys(self) -> tuple[cirq.MeasurementKey, ...]:
        if self._netlist is None:
            return tuple(super().keys)
        return tuple(map(cirq.MeasurementKey.parse_serialized, sorted(self._netlist.keys)))

    def resolve(self, classical_data: cirq.ClassicalDataStoreReader) -> bool:
        if not (self._netlist and self.keys and set(self.keys) <= set(classical_data.keys())):
            return super().resolve(classical_data)
        records = {str(key): np.array([classical_data.get_int(key)], bool) for key in self.keys}
        return bool(self._netlist.evaluate(records)[0, 0])


def to_condition(bit: Bit) -> cirq.Condition:
    if len(bit.terms) == 1 and bit.keys and not bit.inverted:
        return cirq.KeyCondition(cirq.MeasurementKey(bit.keys[0]))
    return SympyCondition(_to_sympy(bit))


@lru_cache(maxsize=4096)
def _from_sympy(expression: sympy.Basic) -> Bit:
    if isinstance(expression, sympy.Symbol):
        return Bit.key(expression.name)
    if expression in (sympy.true, sympy.false):
        return ONE if expression else ZERO
    if isinstance(expression, sympy.Not):
        return ~_from_sympy(expression.args[0])
    gate = {sympy.And: all_of, sympy.Or: any_of, sympy.Xor: parity_of}.get(expression.func)
    if gate is None:
        raise InputError(f"Cannot read the condition {expression}: use only And, Or, Xor and Not.")
    return gate(map(_from_sympy, expression.args))


def from_condition(condition: cirq.Condition) -> Bit:
    if isinstance(condition, cirq.KeyCondition):
        return Bit.key(str(condition.key))
    if isinstance(condition, cirq.SympyCondition):
        return _from_sympy(condition.expr)
    raise InputError(f"Cannot read the condition {condition}: use a key or a SymPy expression.")
