//! Rotations as Hamilton's unit quaternions (w, x, y, z), on numbers or on a tape.

use std::array::from_fn;

use super::op::{Algebra, Op};

type Vector<A> = [<A as Algebra>::Value; 3];
type Quaternion<A> = [<A as Algebra>::Value; 4];

pub(crate) fn cross<A: Algebra>(on: &mut A, a: Vector<A>, b: Vector<A>) -> Vector<A> {
    [(1, 2), (2, 0), (0, 1)].map(|(j, k)| {
        let (first, second) = (on.multiply(a[j], b[k]), on.multiply(a[k], b[j]));
        on.subtract(first, second)
    })
}

/// The rotation by |v| about v: (cos √s, sinc √s · v/2), where s = |v/2|².
pub(crate) fn exponential<A: Algebra>(on: &mut A, v: Vector<A>) -> Quaternion<A> {
    let half = v.map(|entry| on.scale(0.5, entry));
    let s = on.dot(&half, &half);
    let (w, sinc) = (on.unary(Op::CosRoot, s), on.unary(Op::SincRoot, s));
    let [x, y, z] = half.map(|entry| on.multiply(sinc, entry));
    [w, x, y, z]
}

/// (p, u)(q, v) = (p q − u·v, p v + q u + u × v): b, and then a.
pub(crate) fn product<A: Algebra>(on: &mut A, a: Quaternion<A>, b: Quaternion<A>) -> Quaternion<A> {
    let ([p, u @ ..], [q, v @ ..]) = (a, b);
    let (scalars, vectors, across) = (on.multiply(p, q), on.dot(&u, &v), cross(on, u, v));
    let [x, y, z] = from_fn(|i| {
        let along = on.dot(&[p, q], &[v[i], u[i]]);
        on.add(along, across[i])
    });
    [on.subtract(scalars, vectors), x, y, z]
}

pub(crate) fn inverse<A: Algebra>(on: &mut A, [w, v @ ..]: Quaternion<A>) -> Quaternion<A> {
    let [x, y, z] = v.map(|entry| on.unary(Op::Negate, entry));
    [w, x, y, z]
}

/// v + w t + u × t, where q = (w, u) and t = 2 u × v.
pub(crate) fn rotate<A: Algebra>(
    on: &mut A,
    [w, u @ ..]: Quaternion<A>,
    v: Vector<A>,
) -> Vector<A> {
    let t = cross(on, u, v).map(|entry| on.scale(2.0, entry));
    let across = cross(on, u, t);
    from_fn(|i| {
        let along = on.multiply(w, t[i]);
        let sum = on.add(v[i], along);
        on.add(sum, across[i])
    })
}

pub(crate) fn normalised<A: Algebra>(on: &mut A, q: Quaternion<A>) -> Quaternion<A> {
    let square = on.dot(&q, &q);
    let length = on.unary(Op::Sqrt, square);
    q.map(|entry| on.divide(entry, length))
}
