"""Translation between `Bit` and Cirq's classical conditions."""

from functools import lru_cache

import cirq
import sympy

from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import ONE, ZERO, Bit, all_of, any_of, parity_of


@lru_cache(maxsize=4096)
def _to_sympy(bit: Bit) -> sympy.Basic:
    products = (sympy.And(*map(_to_sympy, product.factors)) for product in bit.products)
    total = sympy.Xor(*map(sympy.Symbol, bit.keys), *products)
    return sympy.Not(total) if bit.inverted else total


def to_condition(bit: Bit) -> cirq.Condition:
    if len(bit.terms) == 1 and bit.keys and not bit.inverted:
        return cirq.KeyCondition(cirq.MeasurementKey(bit.keys[0]))
    return cirq.SympyCondition(_to_sympy(bit))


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
