//! The number type that records what is done with it.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::recorder::Recorder;
use super::sign::Sign;
use crate::scalar::simd::{Scalar, Software, Task};
use crate::scalar::{InStage, Number, Precision, Real, Stage, derived_operators};
use crate::tape::op::{Algebra, Op};
use crate::tape::record::{Id, Input, Node, Tape};

thread_local! {
    static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

/// Runs `work`, and returns the tape of its arithmetic, and whether each node is in the wider of two
/// formats.
///
/// The recorder is then put back, as this thread may have taken `work` up in the middle of another.
pub(crate) fn record<R>(
    precision: Precision,
    fuses: bool,
    work: impl FnOnce() -> R,
) -> (Tape, Vec<bool>, R) {
    let outer = RECORDER.replace(Some(Recorder::new(precision, fuses)));
    let result = work();
    let folder = RECORDER.replace(outer).expect("it was put there above").folder;
    (folder.tape, folder.wide, result)
}

pub(super) fn recording<R>(work: impl FnOnce(&mut Recorder) -> R) -> R {
    RECORDER.with_borrow_mut(|recorder| work(recorder.as_mut().expect("it is inside `record`")))
}

/// A number, or a node of the tape that is being recorded. A node is unordered, as NaN is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Traced {
    Known(f64),
    Recorded(Id),
}

impl Traced {
    pub(super) fn of(id: Id, recorder: &Recorder) -> Self {
        recorder.known(id).map_or(Self::Recorded(id), Self::Known)
    }

    pub(super) fn on(self, recorder: &mut Recorder) -> Id {
        match self {
            Self::Known(value) => recorder.number(value),
            Self::Recorded(id) => id,
        }
    }

    pub fn id(self) -> Id {
        recording(|recorder| self.on(recorder))
    }

    pub fn known(self) -> Option<f64> {
        if let Self::Known(value) = self { Some(value) } else { None }
    }

    /// A stored number is in the format of the current stage, and any other input in the widest.
    pub fn input(input: Input) -> Self {
        Self::Recorded(recording(|recorder| {
            let is_wide = recorder.folder.is_wide() || !matches!(input, Input::Stored(_));
            recorder.in_width(is_wide, |own| own.folder.push(Node::Input(input)))
        }))
    }

    /// A constant of the model, which each stage rounds for itself.
    pub fn constant(value: f64) -> Self {
        recording(|recorder| recorder.in_width(true, |widest| Self::Known(value).converted(widest)))
    }

    fn converted(self, recorder: &mut Recorder) -> Self {
        match self {
            Self::Known(value @ (0.0 | 1.0)) => Self::Known(value + 0.0),
            Self::Known(value) => {
                Self::Known(recorder.folder.format.evaluate(Op::Convert, [value; 3]))
            }
            Self::Recorded(id) if recorder.folder.wide[id.index()] == recorder.folder.is_wide() => {
                self
            }
            Self::Recorded(id) => Self::of(recorder.unary(Op::Convert, id), recorder),
        }
    }

    /// In the format of the current stage.
    pub fn rounded(self) -> Self {
        recording(|recorder| self.converted(recorder))
    }

    /// In the format of `stage`.
    pub fn rounded_for(self, stage: Stage) -> Self {
        let _stage = InStage::<Self>::enter(stage);
        self.rounded()
    }

    /// Records what rounds nothing, such as a choice, in a format that holds all its operands.
    fn exactly<const N: usize>(
        operands: [Self; N],
        work: impl FnOnce(&mut Recorder, [Id; N]) -> Id,
    ) -> Self {
        recording(|recorder| {
            let is_wide = operands.iter().any(|one| match *one {
                Self::Known(value) => f64::from(value as f32) != value && !value.is_nan(),
                Self::Recorded(id) => recorder.folder.wide[id.index()],
            });
            recorder.in_width(is_wide, |recorder| {
                let ids = operands.map(|one| one.converted(recorder).on(recorder));
                Self::of(work(recorder, ids), recorder)
            })
        })
    }

    pub fn sign(self) -> Sign {
        match self {
            Self::Known(value) => Sign::of(value),
            Self::Recorded(id) => recording(|recorder| recorder.folder.signs[id.index()]),
        }
    }

    /// Takes its sign for granted in all that is recorded from now on.
    pub fn assume(self, sign: Sign) -> Self {
        if let Self::Recorded(id) = self {
            let sign = sign.max(self.sign());
            recording(|recorder| recorder.folder.signs[id.index()] = sign);
        }
        self
    }

    /// Itself if observation i is there, and otherwise `or`.
    pub fn when(self, i: usize, or: Self) -> Self {
        Self::exactly([self, or], |recorder, [then, or]| recorder.when(i, then, or))
    }

    /// Its value with no observation at all, as far as that is at hand.
    pub fn unobserved(self) -> Self {
        recording(|recorder| {
            let mut id = self.on(recorder);
            while let Some((_, _, or)) = recorder.folder.tape.selection(id) {
                id = or;
            }
            Self::of(id, recorder)
        })
    }

    #[inline(never)]
    fn apply(op: Op, operands: [Self; 3]) -> Self {
        recording(|recorder| match (op, operands) {
            // Most of a sparse model's arithmetic ends here.
            (Op::Multiply, [Self::Known(0.0), ..] | [_, Self::Known(0.0), _]) => Self::ZERO,
            (Op::MulAdd, [Self::Known(0.0), _, rest] | [_, Self::Known(0.0), rest])
            | (Op::Add, [rest, Self::Known(0.0), _] | [Self::Known(0.0), rest, _]) => {
                rest.converted(recorder)
            }
            _ => {
                let [a, b, c] = operands.map(|one| one.converted(recorder).on(recorder));
                let id = match op {
                    Op::MulAdd if !recorder.fuses => {
                        let product = recorder.multiply(a, b);
                        recorder.add(product, c)
                    }
                    _ => recorder.apply(op, [a, b, c]),
                };
                Self::of(id, recorder)
            }
        })
    }
}

/// The [`Algebra`] of traced numbers.
pub(crate) struct Tracing;

impl Algebra for Tracing {
    type Value = Traced;

    fn number(&mut self, value: f64) -> Traced {
        Traced::from_f64(value)
    }

    fn apply(&mut self, op: Op, operands: [Traced; 3]) -> Traced {
        Traced::apply(op, operands)
    }

    fn known(&self, value: Traced) -> Option<f64> {
        value.known()
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl $trait for Traced {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: Self) -> Self {
                Tracing.binary(Op::$op, self, other)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);
derived_operators!([] Traced);

impl Neg for Traced {
    type Output = Self;

    #[inline(never)]
    fn neg(self) -> Self {
        match self {
            Self::Known(value) => Self::Known(0.0 - value),
            _ => Self::exactly([self], |recorder, [id]| recorder.unary(Op::Negate, id)),
        }
    }
}

impl PartialOrd for Traced {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self == other {
            Some(Ordering::Equal)
        } else {
            self.known()?.partial_cmp(&other.known()?)
        }
    }
}

impl Number for Traced {
    const ZERO: Self = Self::Known(0.0);
    const ONE: Self = Self::Known(1.0);

    #[inline(never)]
    fn sqrt(self) -> Self {
        Tracing.unary(Op::Sqrt, self)
    }

    /// Rounded twice, unless the recording fuses.
    #[inline(never)]
    fn fused_mul_add(self, factor: Self, addend: Self) -> Self {
        Self::apply(Op::MulAdd, [self, factor, addend])
    }

    #[inline(never)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self::exactly([self, then, otherwise], |recorder, ids| recorder.apply(Op::IfPositive, ids))
    }

    #[inline(never)]
    fn above_underflow(self) -> Self {
        if self.sign() == Sign::Positive { self } else { self - Self::from_f64(f64::MIN_POSITIVE) }
    }

    #[inline(never)]
    fn switch_stage(stage: Option<Stage>) -> Option<Stage> {
        recording(|recorder| recorder.switch_stage(stage))
    }

    #[inline(always)]
    fn dispatch<K: Task<Self>>(task: K) -> K::Output {
        task.run(Scalar(Software(true)))
    }
}

impl Real for Traced {
    fn epsilon() -> f64 {
        recording(|recorder| recorder.folder.format.epsilon())
    }

    fn from_f64(value: f64) -> Self {
        Self::Known(value).rounded()
    }

    fn to_f64(self) -> f64 {
        self.known().unwrap_or(f64::NAN)
    }
}
