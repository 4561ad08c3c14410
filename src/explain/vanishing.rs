//! Counting the increments that vanish when they are added.

use crate::error::Result;
use crate::estimate::{DynForm, Estimator};
use crate::model::{Model, Row, Rows};
use crate::scalar::{DoubleDouble as Wide, Precision, Real};
use crate::study::Progress;
use crate::study::compare::explanation::{Quantity, Vanished};

/// A filter, with its mean and then its variances as they last were.
struct Watched {
    filter: Estimator,
    numbers: Vec<Wide>,
    /// How far each moved in the last half step. It is NaN in a diffuse start.
    moves: Vec<f64>,
    /// For each: the increments that vanished, and all of them.
    counts: Vec<(usize, usize)>,
    has_failed: bool,
}

impl Watched {
    fn new(model: &Model, form: DynForm, precision: Precision) -> Option<Self> {
        let (filter, length) =
            (Estimator::new(model, form, precision).ok()?, 2 * model.dimension());
        let (numbers, moves) = (vec![f64::NAN.into(); length], vec![0.0; length]);
        Some(Self { filter, numbers, moves, counts: vec![(0, 0); length], has_failed: false })
    }

    /// Predicts, or without a row updates.
    fn take_half(&mut self, row: Option<&Row>) {
        let outcome = match row {
            _ if self.has_failed => return,
            Some(row) => self.filter.predict(row),
            None => self.filter.update().map(drop),
        };
        self.has_failed = outcome.is_err();
        let (point, variances) = self.filter.point_and_variances();
        let new =
            point[..variances.len()].iter().copied().chain(variances.iter().map(|&p| p.into()));
        for ((number, moved), new) in self.numbers.iter_mut().zip(&mut self.moves).zip(new) {
            *moved = (new - std::mem::replace(number, new)).to_f64().abs();
        }
    }
}

/// For each of `runs`, the numbers that a prediction or an update left as they were, where it moved
/// those of the reference.
pub fn count(
    model: &Model,
    rows: &mut dyn Rows,
    runs: &[(DynForm, Precision)],
    progress: &Progress,
) -> Result<Vec<Vec<Vanished>>> {
    // A compensated sum keeps what it does not add at once.
    let watch = |&(form, precision): &(DynForm, Precision)| {
        Watched::new(model, form, precision).filter(|_| !precision.manner().is_compensated)
    };
    let (mut all, mut row) = (Vec::from_iter(runs.iter().map(watch)), Row::default());
    let mut reference = Watched::new(model, DynForm::SQRT, Precision::DoubleDouble);
    while let Some(reference) = reference.as_mut().filter(|one| !one.has_failed)
        && rows.read(&mut row)?
    {
        for half in [Some(&row), None] {
            reference.take_half(half);
            // The variances are read in f64.
            let is_moved = |i: usize| {
                reference.moves[i] > 4.0 * f64::EPSILON * reference.numbers[i].abs().to_f64()
            };
            for one in all.iter_mut().flatten() {
                one.take_half(half);
                for (i, (vanished, of)) in one.counts.iter_mut().enumerate() {
                    let counts = !one.has_failed && is_moved(i);
                    *vanished += usize::from(counts && one.moves[i] == 0.0);
                    *of += usize::from(counts);
                }
            }
        }
        progress.reach(row.k);
    }
    let names = model.error_states();
    let listed = |one: Option<Watched>| {
        let counts = one
            .into_iter()
            .flat_map(|one| one.counts)
            .enumerate()
            .filter(|(_, counts)| counts.0 > 0);
        let mut all = Vec::from_iter(counts.map(|(i, (count, of))| Vanished {
            state: names[i % names.len()].clone(),
            quantity: if i < names.len() { Quantity::Mean } else { Quantity::Variance },
            count,
            of,
        }));
        all.sort_by(|a, b| (b.count * a.of).cmp(&(a.count * b.of)));
        all
    };
    Ok(all.into_iter().map(listed).collect())
}
