//! The formats that soft numbers have on this thread.
//!
//! A thread that waits inside rayon takes up other filters meanwhile, so each sets its own through a
//! guard, which puts the old ones back.

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::scalar::{DoubleDouble, Layout, Precision, Real, Stage};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rule {
    Single,
    Double,
    Wide,
    Emulated,
    /// The same, where an operand may come from another format.
    Converting,
}

/// How one stage computes.
#[derive(Clone, Copy, PartialEq)]
struct Format {
    rule: Rule,
    layout: Layout,
    epsilon: f64,
}

impl Format {
    /// Every result overflows in it.
    const UNSET: Self = Self { rule: Rule::Converting, layout: Layout::UNSET, epsilon: 1.0 };

    fn emulating(layout: Layout) -> Self {
        Self { rule: Rule::Emulated, layout, epsilon: layout.epsilon() }
    }

    fn of(precision: Precision) -> Self {
        let (rule, epsilon) = match (precision.layout(), precision.base()) {
            (Some(layout), _) => return Self::emulating(layout),
            (_, Precision::F32) => (Rule::Single, f32::epsilon()),
            (_, Precision::F64) => (Rule::Double, f64::epsilon()),
            _ => (Rule::Wide, DoubleDouble::epsilon()),
        };
        Self { rule, epsilon, ..Self::UNSET }
    }

    /// Makes it the current one, and returns the one that was.
    fn enter(self) -> Self {
        let Self { rule, layout, epsilon } = self;
        Self {
            rule: RULE.replace(rule),
            layout: LAYOUT.replace(layout),
            epsilon: EPSILON.replace(epsilon),
        }
    }
}

/// Those of a filter. It computes in the stage of the mean unless it has entered another.
#[derive(Clone, Copy)]
pub struct Formats {
    /// In the place of the model's stands that of what the stages share.
    stages: [Format; 4],
    stage: Option<Stage>,
    /// For stochastic rounding.
    seed: Option<u64>,
}

thread_local! {
    // The current format is in parts, so that an operation reads only what it needs.
    pub(super) static RULE: Cell<Rule> = const { Cell::new(Format::UNSET.rule) };
    pub(super) static LAYOUT: RefCell<Layout> = const { RefCell::new(Format::UNSET.layout) };
    pub(super) static EPSILON: Cell<f64> = const { Cell::new(Format::UNSET.epsilon) };
    static FORMATS: RefCell<Formats> =
        const { RefCell::new(Formats { stages: [Format::UNSET; 4], stage: None, seed: None }) };
    static GENERATOR: RefCell<Option<Xoshiro256PlusPlus>> = const { RefCell::new(None) };
}

impl Formats {
    pub fn new(precision: Precision, seed: u64) -> Self {
        let [mean, predict, update] =
            Stage::OF_FILTER.map(|stage| Format::of(precision.rounding_of(stage)));
        let is_mixed = mean != predict || mean != update;
        let shared = if is_mixed { Format::of(Precision::DoubleDouble) } else { mean };
        // What looks at a whole estimate must allow for the coarsest of its formats.
        let epsilon = mean.epsilon.max(predict.epsilon).max(update.epsilon);
        let stages = [Format { epsilon, ..shared }, Format { epsilon, ..mean }, predict, update];
        Self {
            stages: stages.map(|format| match format.rule {
                Rule::Emulated if is_mixed => Format { rule: Rule::Converting, ..format },
                _ => format,
            }),
            stage: Some(Stage::Mean),
            seed: precision.manner().is_stochastic.then_some(seed),
        }
    }

    fn current(&self) -> Format {
        self.stages[self.stage.unwrap_or(Stage::Model) as usize]
    }

    /// The random numbers of one part of a run.
    fn generator(&self, part: u64) -> Option<Xoshiro256PlusPlus> {
        self.seed.map(|seed| Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(32) ^ part))
    }
}

pub(super) fn switch_stage(stage: Option<Stage>) -> Option<Stage> {
    FORMATS.with_borrow_mut(|formats| {
        let outer = std::mem::replace(&mut formats.stage, stage);
        formats.current().enter();
        outer
    })
}

/// Gives each half of a step its own random numbers, so that a step that is taken again is the same.
pub fn restart_draws(step: usize, is_update: bool) {
    let part = 2 * step as u64 + u64::from(is_update);
    GENERATOR.set(FORMATS.with_borrow(|formats| formats.generator(part)));
}

/// Uniform in [0, 1). Outside a filter it is ½, which rounds to nearest.
pub(super) fn draw() -> f64 {
    GENERATOR.with_borrow_mut(|generator| generator.as_mut().map_or(0.5, RngExt::random))
}

/// Sets the formats of a filter until it is dropped.
#[must_use]
pub struct FormatsGuard {
    outer: (Formats, Option<Xoshiro256PlusPlus>),
    _current: FormatGuard,
}

impl FormatsGuard {
    #[inline(never)]
    pub fn enter(formats: &Formats) -> Self {
        Self {
            outer: (FORMATS.replace(*formats), GENERATOR.replace(formats.generator(0))),
            _current: FormatGuard::of(formats.current()),
        }
    }
}

impl Drop for FormatsGuard {
    #[inline(never)]
    fn drop(&mut self) {
        FORMATS.set(self.outer.0);
        GENERATOR.set(self.outer.1.take());
    }
}

/// Sets one format, such as the model's, until it is dropped.
#[must_use]
pub struct FormatGuard {
    outer: Format,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl FormatGuard {
    pub fn enter(layout: Layout) -> Self {
        Self::of(Format::emulating(layout))
    }

    fn of(format: Format) -> Self {
        Self { outer: format.enter(), stays_on_its_thread: PhantomData }
    }
}

impl Drop for FormatGuard {
    fn drop(&mut self) {
        self.outer.enter();
    }
}
