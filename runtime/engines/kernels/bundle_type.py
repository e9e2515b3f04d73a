"""Teaches Numba to take a Bundle, through its interface for extensions."""

from __future__ import annotations

import hashlib
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox


class BundleType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = dict(members)
        # The name goes into every symbol, so it is kept short.
        super().__init__(f"{name}_{hashlib.sha256(repr([(n, t.name) for n, t in members]).encode()).hexdigest()[:8]}")


def type_of(bundle: Any) -> BundleType:
    arrays = bundle.arrays.items()
    members = tuple((name, types.Array(numba.from_dtype(array.dtype), array.ndim, "C")) for name, array in arrays)
    return BundleType(type(bundle).__name__, members)


@register_model(BundleType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, bundle_type: BundleType) -> None:
        super().__init__(manager, bundle_type, cgutils.intp_t.as_pointer())


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = BundleType

    def generic_resolve(self, bundle_type: BundleType, name: str) -> Any:
        return bundle_type.members.get(name)


def _unbox(bundle_type: BundleType, bundle: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(bundle, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, cgutils.intp_t.as_pointer()), is_error=c.pyapi.c_api_error())


def _member(context: Any, builder: Any, bundle_type: BundleType, layout: Any, name: str) -> Any:
    names, array_type = list(bundle_type.members), bundle_type.members[name]
    first = sum(1 + bundle_type.members[earlier].ndim for earlier in names[: names.index(name)])

    def word(index: int) -> Any:
        loaded = builder.load(builder.gep(layout, [ir.Constant(cgutils.intp_t, first + index)]))
        # This lets LLVM take the load out of a loop that writes to the arrays.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    array, shape = context.make_array(array_type)(context, builder), [word(1 + axis) for axis in range(array_type.ndim)]
    strides = [ir.Constant(cgutils.intp_t, context.get_abi_sizeof(context.get_data_type(array_type.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(word(0), array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


unbox(BundleType)(_unbox)
lower_getattr_generic(BundleType)(_member)
