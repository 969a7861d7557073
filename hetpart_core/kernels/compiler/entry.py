"""Generates the function by which Python enters a kernel.

It gets the tuple of arguments, and a tuple of `numpy.ndarray`, a function that raises a pickled error, the
address of `IN_PYTHON`, and the dtypes of the signature. It returns Ellipsis if an argument is not as
declared. Otherwise it calls the kernel without the GIL.
"""

import itertools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

BYTE, INT, LONG, DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
OBJECT = BYTE.as_pointer()
# What follows the object's header in NumPy 1 and 2: data, nd, dimensions, strides, base, descr and flags.
ARRAY = ir.LiteralStructType([OBJECT, INT, LONG.as_pointer(), LONG.as_pointer(), OBJECT, OBJECT, INT])
CONTIGUOUS, ALIGNED = 0x1, 0x100
TUPLES: Any = types.BaseTuple
PATIENCE = 200  # times that a thread yields its core before it queues for the GIL; about 0.1 ms
EQUAL = 2  # Py_EQ
ELLIPSIS = "_Py_EllipsisObject"


def define_entry(module: ir.Module, name: str, compiled: Any) -> None:
    """For numba's result of compiling one signature."""
    entry = _Entry(module, name, compiled.target_context)
    builder, signature = entry.builder, compiled.signature
    arguments = entry.parts(signature.args, builder.function.args[0])
    with builder.if_then(cgutils.is_not_null(builder, entry.python("PyErr_Occurred", OBJECT)), likely=False):
        builder.ret(OBJECT(None))
    kernel = entry.context.declare_function(module, compiled.fndesc)
    flag = entry.python("PyLong_AsVoidPtr", OBJECT, entry.item(builder.function.args[1], 2))
    flag, thread = builder.bitcast(flag, INT.as_pointer()), entry.python("PyEval_SaveThread", OBJECT)
    builder.store_atomic(INT(0), flag, "release", 4)
    status, value = entry.context.call_conv.call_function(
        builder, kernel, signature.return_type, signature.args, arguments
    )
    entry.await_turn(flag)
    entry.python("PyEval_RestoreThread", ir.VoidType(), thread)
    with builder.if_then(status.is_error, likely=False):
        entry.fail(status.excinfoptr)
    builder.ret(entry.boxed(signature.return_type, value))


class _Entry:
    def __init__(self, module: ir.Module, name: str, context: Any) -> None:
        function = ir.Function(module, ir.FunctionType(OBJECT, [OBJECT, OBJECT]), name)
        self.module, self.context = module, context
        self.dtype_places = itertools.count(3)
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.refusal = function.append_basic_block()
        with self.builder.goto_block(self.refusal):
            self.python("PyErr_Clear", ir.VoidType())
            ellipsis = module.globals.get(ELLIPSIS) or ir.GlobalVariable(module, BYTE, ELLIPSIS)
            self.builder.ret(self.build("O", ellipsis))

    def python(self, name: str, result: ir.Type, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(cgutils.get_or_insert_function(self.module, kind, name), arguments)

    def build(self, layout: str, *values: Any) -> Any:
        kind = ir.FunctionType(OBJECT, [OBJECT], var_arg=True)
        function = cgutils.get_or_insert_function(self.module, kind, "Py_BuildValue")
        return self.builder.call(function, [self.context.insert_const_string(self.module, layout), *values])

    def fail(self, error: Any) -> None:
        """Raises the error whose pickle and its length numba has left at this address."""
        builder = self.builder
        data, length = cgutils.unpack_tuple(builder, builder.load(error), 2)
        pickled = self.python("PyBytes_FromStringAndSize", OBJECT, data, builder.zext(length, LONG))
        arguments, raising = self.build("(N)", pickled), self.item(builder.function.args[1], 1)
        outcome = self.python("PyObject_CallObject", OBJECT, raising, arguments)
        self.python("Py_DecRef", ir.VoidType(), arguments)
        builder.ret(outcome)

    def await_turn(self, flag: Any) -> None:
        """Waits a moment for another thread to leave Python. Queueing for the GIL would put it to sleep."""
        builder, done = self.builder, self.builder.append_basic_block()
        with cgutils.for_range(builder, LONG(PATIENCE)):
            with builder.if_then(builder.extract_value(builder.cmpxchg(flag, INT(0), INT(1), "acquire"), 1)):
                builder.branch(done)
            self.python("sched_yield", INT)
        builder.branch(done)
        builder.position_at_end(done)

    def require(self, found: Any, wanted: Any) -> None:
        going_on = self.builder.append_basic_block()
        self.builder.cbranch(self.builder.icmp_signed("==", found, wanted), going_on, self.refusal)
        self.builder.position_at_end(going_on)

    def item(self, items: Any, index: int) -> Any:
        return self.python("PyTuple_GetItem", OBJECT, items, LONG(index))

    def parts(self, kinds: Any, items: Any) -> list[Any]:
        self.require(self.python("PyTuple_Size", LONG, items), LONG(len(kinds)))
        return [self.unboxed(kind, self.item(items, i)) for i, kind in enumerate(kinds)]

    def unboxed(self, kind: Any, thing: Any) -> Any:
        if isinstance(kind, TUPLES):
            return self.context.make_tuple(self.builder, kind, self.parts(kind.types, thing))
        if isinstance(kind, types.Array):
            return self.array(kind, thing)
        if isinstance(kind, types.Float):
            return self.python("PyFloat_AsDouble", DOUBLE, thing)
        if isinstance(kind, types.Integer):  # which wraps round, as a seed may
            return self.python("PyLong_AsUnsignedLongLongMask", LONG, thing)
        return self.builder.icmp_signed("!=", self.python("PyObject_IsTrue", INT, thing), INT(0))

    def array(self, kind: Any, thing: Any) -> Any:
        builder, known = self.builder, self.builder.function.args[1]
        self.require(self.python("PyObject_IsInstance", INT, thing, self.item(known, 0)), INT(1))
        fields = builder.bitcast(builder.gep(thing, [LONG(object.__basicsize__)]), ARRAY.as_pointer())
        data, ndim, lengths, steps, dtype, flags = (
            builder.load(cgutils.gep_inbounds(builder, fields, 0, i)) for i in (0, 1, 2, 3, 5, 6)
        )
        self.require(ndim, INT(kind.ndim))
        needed = INT(ALIGNED | CONTIGUOUS * (kind.layout == "C"))
        self.require(builder.and_(flags, needed), needed)
        wanted = self.item(known, next(self.dtype_places))
        self.require(self.python("PyObject_RichCompareBool", INT, dtype, wanted, INT(EQUAL)), INT(1))
        shape = [builder.load(builder.gep(lengths, [LONG(axis)])) for axis in range(kind.ndim)]
        size = LONG(self.context.get_abi_sizeof(self.context.get_data_type(kind.dtype)))
        strides = [size if kind.layout == "C" else builder.load(steps)]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        array = self.context.make_array(kind)(self.context, builder)
        populate_array(array, builder.bitcast(data, array.data.type), shape, strides, size, None)
        return array._getvalue()

    def boxed(self, kind: Any, value: Any) -> Any:
        builder = self.builder
        if isinstance(kind, TUPLES):
            parts = map(self.boxed, kind.types, cgutils.unpack_tuple(builder, value))
            return self.build(f"({'N' * len(kind.types)})", *parts)
        if isinstance(kind, types.NoneType):
            return self.build("")
        if isinstance(kind, types.Boolean):
            return self.python("PyBool_FromLong", OBJECT, builder.zext(value, LONG))
        if isinstance(kind, types.Float):
            return self.build("d", self.context.cast(builder, value, kind, types.float64))
        return self.build("L" if kind.signed else "K", self.context.cast(builder, value, kind, types.int64))
