//! The start, the prediction and the update, each on traced numbers. They are those of an
//! [`Estimator`](crate::Estimator), operation for operation.

use nalgebra::{DMatrix, Dyn};

use super::checks::Checks;
use super::pattern::Places;
use super::pivoting::{Pivoted, is_diagonal};
use crate::error::{Error, Fault, Result};
use crate::estimate::DynForm;
use crate::estimate::compensation::{self, Compensation};
use crate::estimate::traced_form::{StartTraced, TracedForm, TracedPrior, TracedSystem};
use crate::form::{System, Uncertainty};
use crate::linalg::{List, Matrix, Vector};
use crate::model::{Angles, FirstStep, TracedModel, TracedMotion, TracedSensor};
use crate::scalar::{InStage, Number, Precision, Stage};
use crate::tape::trace::{ANY, Condition, Status, Traced, Tracing};
use crate::tape::{Algebra, Input, Op};

type Grid = DMatrix<Traced>;

/// Each method takes and returns the numbers of an estimate, in the order of a `Pattern`. A constant
/// gain keeps one in place of P: 0 at the start, 1 after a prediction and −1 after an update.
pub struct Step<'a> {
    pub model: TracedModel<'a>,
    pub form: DynForm,
    pub precision: Precision,
    pub places: Places,
    pub checks: Checks,
}

/// A form that holds an estimate. The mean of an extended filter's form is 0.
struct Loaded {
    form: Box<dyn TracedForm>,
    point: Vec<Traced>,
    compensation: Option<Compensation<Traced>>,
}

fn enter(stage: Stage) -> InStage<Traced> {
    InStage::enter(stage)
}

/// F or H, as the filter holds it.
fn shared(matrix: &Grid) -> Grid {
    let _stage = InStage::<Traced>::shared();
    matrix.map(Traced::rounded)
}

fn for_mean(values: &[Traced]) -> Vec<Traced> {
    values.iter().map(|value| value.rounded_for(Stage::Mean)).collect()
}

fn wrap(angles: &Angles, values: &mut [Traced]) {
    angles.places().iter().for_each(|&i| values[i] = Tracing.unary(Op::Wrap, values[i]));
}

/// `new`, which without any observation is `old` and is not computed.
fn if_observed(new: Traced, old: Traced) -> Traced {
    if new.unobserved() == old.unobserved() { new } else { new.when(ANY, old) }
}

fn numbers(
    mut point: Vec<Traced>,
    (form, carries): (&mut dyn TracedForm, &[Traced]),
    turn: f64,
) -> Vec<Traced> {
    point.extend(carries);
    match form.parts() {
        Some(parts) => point.extend(parts.p.0.entries().iter().chain(&*parts.p.1)),
        None => point.push(Traced::Known(turn)),
    }
    point
}

/// The numbers that are all finite only if the predicted covariance is.
fn witnesses(form: &dyn TracedForm, n: usize) -> Vec<Traced> {
    match form.uncertainty() {
        Uncertainty::Covariance(p) => p.iter().step_by(n + 1).copied().collect(),
        Uncertainty::Factor(root) => root.iter().copied().collect(),
        // Each entry of U has been taken from the row whose weight is computed next.
        Uncertainty::WeightedFactor(_, weights) => weights.to_vec(),
        _ => Vec::new(),
    }
}

impl Step<'_> {
    fn sizes(&self) -> (Dyn, Dyn) {
        (Dyn(self.model.model.dimension()), Dyn(self.model.model.observation_count()))
    }

    fn system(&self) -> TracedSystem {
        System::zeros(self.sizes().0, self.sizes().1)
    }

    fn error(&self, fault: Fault) -> Error {
        fault.at(self.form.name(), 0)
    }

    fn settle(&self, point: &mut [Traced]) {
        let manifold = self.model.model.manifold();
        wrap(&manifold.angles, point);
        manifold.turn(&mut Tracing, point);
        manifold.normalise(&mut Tracing, point);
    }

    /// The model's `values` as the mean has them. Angles are wrapped in the wider of the two formats.
    fn wrapped(&self, angles: &Angles, mut values: Vec<Traced>) -> Vec<Traced> {
        let _stage = enter(self.precision.wider_stage(Stage::Model, Stage::Mean));
        wrap(angles, &mut values);
        for_mean(&values)
    }

    fn load(&mut self, form: &dyn TracedForm, estimate: &[Traced], turn: f64) -> Loaded {
        let (model, mut form) = (self.model.model, form.fresh(self.sizes()));
        let (point, rest) = estimate.split_at(self.places.point);
        let (carries, rest) = rest.split_at(self.places.uncertainty - point.len());
        if model.is_linear() {
            form.set_mean(point);
        }
        if let Some(parts) = form.parts() {
            let targets = parts.p.0.entries_mut().iter_mut().chain(parts.p.1);
            targets.zip(rest).for_each(|(target, &value)| *target = value);
        } else {
            let last = if turn < 0.0 { rest[0] } else { -rest[0] };
            self.checks.require(last, Condition::NotNegative, Status::OutOfTurn);
        }
        let compensation = (!carries.is_empty()).then(|| {
            let mut compensation = Compensation::new(model.dimension(), model.is_linear());
            compensation.carries.copy_from_slice(carries);
            compensation
        });
        Loaded { form, point: point.to_vec(), compensation }
    }

    /// Whether the form keeps a factor, and so needs those of P0, Q and R.
    fn is_factored(&self, form: &mut dyn TracedForm) -> bool {
        form.parts().is_some_and(|parts| parts.q.is_some())
    }

    pub fn start(&mut self, start: StartTraced) -> Result<(Box<dyn TracedForm>, Vec<Traced>)> {
        let ((point, p0), (n, _), mut system) = (self.model.prior()?, self.sizes(), self.system());
        let stage = enter(Stage::Predict);
        let (mut point, p0) = (for_mean(&point), p0.map(Traced::rounded));
        self.checks.finite(&point, Status::BadInput);
        self.checks.covariance(&p0);
        let (factors, mean) =
            (Pivoted::by_blocks(&p0), Vector::from_fn(n, nalgebra::Const, |i, _| point[i]));
        let prior = TracedPrior {
            guess: mean.clone(),
            mean,
            covariance: Matrix::from_fn(n, n, |i, j| p0[(i.max(j), i.min(j))]),
            root: factors.root(),
            is_diffuse: List::filled(n, false),
        };
        if !self.form.is_recursive() {
            let (motion, sensor) = (self.model.motion(&point)?, self.sensor(&point)?);
            self.set_dynamics(&mut system, &motion);
            let (h, r) = masked(&sensor, |_, value, _| value);
            system.h.fill_with(|i, j| h[(i, j)]);
            system.r.fill_with(|i, j| r[(i, j)]);
        }
        let mut form = start.at(&prior, &system).map_err(|fault| self.error(fault))?;
        if self.is_factored(&mut *form) {
            self.checks.not_negative(&factors.margins);
        }
        drop(stage);
        if self.model.model.first_step() == FirstStep::Update {
            wrap(self.model.model.state_angles(), &mut point);
            self.settle(&mut point);
        }
        let carries = vec![Traced::ZERO; self.places.uncertainty - self.places.point];
        let estimate = numbers(point, (&mut *form, &carries), 0.0);
        Ok((form, estimate))
    }

    /// Returns the margins that a form with a factor of Q must check.
    fn set_dynamics(&mut self, system: &mut TracedSystem, motion: &TracedMotion) -> Vec<Traced> {
        let (f, q) = (shared(&motion.f), &motion.q.map(Traced::rounded));
        let g = motion.g.as_ref().map(|g| g.map(Traced::rounded));
        self.checks.finite(f.iter().chain(g.iter().flatten()), Status::BadInput);
        self.checks.covariance(q);
        system.f.fill_with(|i, j| f[(i, j)]);
        let Some(g) = g else {
            let factors = Pivoted::by_blocks(q);
            system.set_noise(&|i, j| q[(i, j)], &factors.root());
            system.is_noise_diagonal = is_diagonal(q);
            return factors.margins;
        };
        let factors = Pivoted::in_order(q, q.diagonal().as_slice());
        self.checks.not_negative(&factors.margins);
        let g = factors.permuted(&g.transpose());
        if !system.set_shaped_noise([&|i, j| g[(j, i)], &|i, j| q[(i, j)]], &factors.triangle()) {
            let product = Grid::from_fn(f.nrows(), f.nrows(), |i, j| system.q[(i, j)]);
            system.set_noise_factor(&Pivoted::by_blocks(&product).root());
        }
        Vec::new()
    }

    pub fn predict(&mut self, form: &dyn TracedForm, estimate: &[Traced]) -> Result<Vec<Traced>> {
        let (model, mut system) = (self.model.model, self.system());
        let Loaded { mut form, point, mut compensation } = self.load(form, estimate, 1.0);
        let motion = self.model.motion(&point)?;
        let stage = enter(Stage::Predict);
        let margins = self.set_dynamics(&mut system, &motion);
        drop(stage);
        if self.is_factored(&mut *form) {
            self.checks.not_negative(&margins);
        }
        let mut next = Vec::new();
        if model.is_linear() {
            let drift = for_mean(&motion.drift);
            self.checks.finite(&drift, Status::BadInput);
            system.drift.fill_with(|i, _| drift[i]);
        } else {
            next = self.wrapped(model.state_angles(), motion.next);
            let increment = |i: usize| motion.increments[i].map(Traced::rounded);
            compensation::advance((&point, &mut next), increment, of_point(&mut compensation));
            self.settle(&mut next);
        }
        let _stage = enter(Stage::Predict);
        compensation.iter_mut().for_each(|own| own.before_prediction(&mut form.sums(), &system));
        form.predict(&system).map_err(|fault| self.error(fault))?;
        compensation.iter_mut().for_each(|own| own.after_prediction(&mut form.sums(), &system));
        if model.is_linear() {
            next = form.mean().to_vec();
        }
        let moved = next.iter().zip(&point).filter(|(new, old)| new != old).map(|(new, _)| new);
        self.checks
            .finite(moved, if model.is_linear() { Status::Overflow } else { Status::BadInput });
        // In a dense step an overflow spreads through the zeros of H. Here it must be looked for.
        let grown = witnesses(&*form, model.dimension());
        self.checks.finite(grown.iter().filter(|new| !estimate.contains(new)), Status::Overflow);
        Ok(numbers(next, (&mut *form, carries(&compensation)), 1.0))
    }

    /// Says how to tell whether each observation is there, and returns y.
    fn read(&mut self) -> Result<Vec<Traced>> {
        let r = self.model.additive_noise()?.map(Traced::rounded);
        let y =
            for_mean(&Vec::from_iter((0..r.nrows()).map(|i| Traced::input(Input::Observation(i)))));
        let largest = self.precision.stage(Stage::Update).largest();
        for i in (0..y.len()).filter(|&i| !is_ignored(&r, i)) {
            if self.form.is_recursive() {
                let reading =
                    (r[(i, i)] - Traced::Known(largest)).if_positive(Traced::Known(f64::NAN), y[i]);
                self.checks.readings.push((i, reading.id()));
            } else {
                self.checks.finite([&y[i]], Status::BadInput);
            }
        }
        Ok(y)
    }

    /// With H and R as the filter holds them.
    fn sensor(&self, point: &[Traced]) -> Result<TracedSensor> {
        let TracedSensor { offset, h, r } = self.model.sensor(point)?;
        Ok(TracedSensor {
            offset,
            h: shared(&h),
            r: r.map(|entry| entry.rounded_for(Stage::Update)),
        })
    }

    /// Gives the form H and R, and returns the measurement as it then takes it.
    fn set_sensor(
        &mut self,
        form: &mut dyn TracedForm,
        system: &mut TracedSystem,
        point: &[Traced],
    ) -> Result<Grid> {
        let (model, y, sensor) = (self.model.model, self.read()?, self.sensor(point)?);
        let stage = enter(Stage::Mean);
        let expected = self.wrapped(model.observation_angles(), sensor.offset.clone());
        let mut e: Vec<_> = y.iter().zip(&expected).map(|(&y, &expected)| y - expected).collect();
        wrap(model.observation_angles(), &mut e);
        drop(stage);
        let is_recursive = self.form.is_recursive();
        let mask = |i: usize, value: Traced, or: Traced| {
            if is_recursive { value.when(i, or) } else { value }
        };
        let is_used = |i: usize| !is_ignored(&sensor.r, i);
        let mut measurement = Grid::zeros(e.len(), 1);
        for i in (0..e.len()).filter(|&i| is_used(i)) {
            measurement[i] = mask(i, e[i], Traced::ZERO);
            self.checks.finite((e[i] != y[i]).then_some(&measurement[i]), Status::BadInput);
        }
        let variances = sensor.r.diagonal();
        self.checks.positive_if_observed(variances.as_slice());
        for i in (0..e.len()).filter(|&i| is_used(i)) {
            let row =
                sensor.h.row(i).into_iter().copied().chain([variances[i]]).collect::<Vec<_>>();
            for value in row.into_iter().filter(|value| value.known().is_none()) {
                self.checks.finite([&mask(i, value, Traced::ZERO)], Status::BadInput);
            }
        }
        let (mut h, r) = masked(&sensor, mask);
        for (i, j) in (0..e.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            self.checks
                .finite(sensor.r[(i, j)].known().is_none().then_some(&r[(i, j)]), Status::BadInput);
        }
        system.r.fill_with(|i, j| r[(i, j)]);
        let Some(decorrelated) = form.parts().and_then(|parts| parts.sensor) else {
            system.h.fill_with(|i, j| h[(i, j)]);
            return Ok(measurement);
        };
        let factors = Pivoted::in_order(&r, variances.as_slice());
        if sensor.r.iter().any(|entry| entry.known().is_none()) {
            self.checks.not_negative(&factors.margins);
        }
        let stage = InStage::<Traced>::shared();
        h = factors.permuted(&h);
        drop(stage);
        system.h.fill_with(|i, j| h[(i, j)]);
        decorrelated.root = factors.triangle();
        decorrelated.adopt_root();
        // The weights are choices by what is observed, so R itself is asked.
        let unmasked =
            Pivoted::in_order(&masked(&sensor, |_, value, _| value).1, variances.as_slice());
        decorrelated.has_exact = unmasked.weights.contains(&Traced::ZERO);
        decorrelated.set_rows(&system.h);
        let _stage = enter(Stage::Mean);
        Ok(factors.permuted(&measurement))
    }

    pub fn update(&mut self, form: &dyn TracedForm, estimate: &[Traced]) -> Result<Vec<Traced>> {
        let (model, mut system) = (self.model.model, self.system());
        let Loaded { mut form, point, mut compensation } = self.load(form, estimate, -1.0);
        let stage = enter(Stage::Update);
        let measurement = self.set_sensor(&mut *form, &mut system, &point)?;
        compensation.iter_mut().for_each(|own| own.before_update(&mut form.sums()));
        let pivots =
            form.update(&system, measurement.as_slice()).map_err(|fault| self.error(fault))?;
        compensation.iter_mut().for_each(|own| own.after_update(&mut form.sums()));
        drop(stage);
        for pivot in pivots.into_iter().map(|pivot| if_observed(pivot, Traced::ONE)) {
            self.checks.finite([&pivot], Status::Overflow);
            self.checks.require(pivot, Condition::Positive, Status::SingularInnovation);
        }
        let mut next = point.clone();
        match model.is_linear() {
            true => next.copy_from_slice(form.mean()),
            false => compensation::correct(&mut next, form.mean(), of_point(&mut compensation)),
        }
        model.manifold().turn(&mut Tracing, &mut next);
        let mut next = numbers(next, (&mut *form, carries(&compensation)), -1.0);
        if self.form.is_recursive() {
            next.iter_mut().zip(estimate).for_each(|(new, &old)| *new = if_observed(*new, old));
        }
        let x = &mut next[..point.len()];
        self.settle(x);
        if let Some(adjusted) = self.model.adjusted(x)? {
            // A clamp must not hide an overflow.
            self.checks.finite(&*x, Status::Overflow);
            x.copy_from_slice(&for_mean(&adjusted));
            self.settle(x);
        }
        self.checks.finite(
            x.iter().zip(&point).filter(|(new, old)| new != old).map(|(new, _)| new),
            Status::Overflow,
        );
        Ok(next)
    }
}

fn carries(compensation: &Option<Compensation<Traced>>) -> &[Traced] {
    compensation.as_ref().map_or(&[], |own| &own.carries)
}

/// The carries of x.
fn of_point(compensation: &mut Option<Compensation<Traced>>) -> &mut [Traced] {
    compensation.as_mut().map_or(&mut [], Compensation::carries_of_mean)
}

fn is_ignored(r: &Grid, i: usize) -> bool {
    r[(i, i)] == Traced::Known(f64::INFINITY)
}

/// H and R, where an observation that is left out has a zero row and the variance 1.
fn masked(sensor: &TracedSensor, mask: impl Fn(usize, Traced, Traced) -> Traced) -> (Grid, Grid) {
    let mask = |i, value, or| if is_ignored(&sensor.r, i) { or } else { mask(i, value, or) };
    let r = sensor.r.map_with_location(|i, j, variance| match (i.max(j), i.min(j)) {
        _ if i == j => mask(i, variance, Traced::ONE),
        (i, j) => mask(i, mask(j, sensor.r[(i, j)], Traced::ZERO), Traced::ZERO),
    });
    (sensor.h.map_with_location(|i, _, entry| mask(i, entry, Traced::ZERO)), r)
}
