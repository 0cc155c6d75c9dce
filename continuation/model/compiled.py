"""A field as kernels see it: a record with the addresses of its functions, its parameters and its conservation laws."""

from continuation.native import Array, call, subroutine
from continuation.native.records import ARRAYS, NUMBERS, vector

STATES, ROUGHNESS = NUMBERS[:2]  # how many are independent; the relative error of a first derivative
JET, CURVATURE, CUBIC = NUMBERS[2:8:2]  # each an address, and after it the function's data
(
    INPUTS,  # of the functions: the states, all parameters, then room for directions
    SLOTS,  # (k,) where the free parameters go in them
    LOWER,  # (k,)
    UPPER,  # (k,)
    LAWS,  # (m, n): the dependent states are TOTALS - LAWS @ x
    TOTALS,  # (m,)
    PLACES,  # (n + m,) of the independent, then the dependent states among the user's
) = ARRAYS[:7]
FIXED = NUMBERS[8]  # the number of inputs before the directions
FREE_NUMBERS, FREE_ARRAYS = NUMBERS[9:], ARRAYS[7:]  # for records that extend this one


@subroutine
def set_point(field: Array, u: Array) -> None:
    """Take the states from the start of u, and the free parameters from its end."""
    inputs, slots = vector(field, INPUTS), vector(field, SLOTS)
    for i in range(int(field[STATES])):
        inputs[i] = u[i]
    for j in range(len(slots)):
        inputs[int(slots[j])] = u[len(u) - len(slots) + j]


@subroutine
def jet_at(field: Array, u: Array, out: Array) -> None:
    """f (n), then f_z (n, n + k)"""
    set_point(field, u)
    call(int(field[JET]), int(field[JET + 1]), out, vector(field, INPUTS))


@subroutine
def curvature_along(field: Array, direction: Array, out: Array) -> None:
    """The derivative of f_z (n, n + k) at the point last set. A direction of n entries leaves the parameters alone."""
    inputs, fixed = vector(field, INPUTS), int(field[FIXED])
    for j in range(out.shape[1]):
        inputs[fixed + j] = direction[j] if j < len(direction) else 0.0
    call(int(field[CURVATURE]), int(field[CURVATURE + 1]), out, inputs)


@subroutine
def multilinear(field: Array, address: int, data: int, z: Array, vectors: Array, out: Array) -> None:
    """out[0] = D^j f(v_1, ..., v_j) for complex rows v: the sum over their parts. out[1] is for scratch."""
    inputs, fixed, (order, n) = vector(field, INPUTS), int(field[FIXED]), vectors.shape
    set_point(field, z)
    for i in range(n):
        out[0, i] = 0
    for choice in range(1 << order):
        factor = 1 + 0j
        for j in range(order):
            imaginary, size = (choice >> j) & 1, 0.0
            for i in range(n):
                inputs[fixed + j * n + i] = part = vectors[j, i].imag if imaginary else vectors[j, i].real
                size += abs(part)
            factor *= 0j if size == 0 else 1j if imaginary else 1 + 0j
        if factor != 0:
            call(address, data, out[1], inputs)  # n doubles, two to a complex number
            for i in range(n):
                out[0, i] += factor * (out[1, i >> 1].imag if i & 1 else out[1, i >> 1].real)
