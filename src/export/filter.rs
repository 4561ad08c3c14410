//! A model's filter as procedures, and its run on a row.

use std::cell::RefCell;

use super::code::{Error as Miss, Kind, Procedure, Processor, Tables, shortest};
use super::fields::Fields;
use super::options::{Language, Optimise, Options};
use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::estimate::recorded::{Entry, Recording, Storage};
use crate::model::{FirstStep, Model, Row, TracedModel};
use crate::scalar::{InstructionSet, Precision, Real, Stage};
use crate::tape::trace::{Routine, Status};
use crate::tape::{Format, Input, Machine, Op};

pub struct Filter<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    pub fuses: bool,
    pub start: Procedure,
    pub predict: Procedure,
    pub update: Procedure,
    /// What computes observations from columns, and the place in y of each.
    pub observe: Option<(Procedure, Vec<usize>)>,
    pub tables: Tables,
    pub storage: Storage,
    pub uncertainty: Vec<(Entry, Option<usize>)>,
    /// Those of a prediction and of an update.
    pub operations: [u64; 2],
    pub fields: Fields,
    /// Computes observations as the reader of a data file does.
    reader: Option<RefCell<Machine<f64>>>,
}

/// Whether exported code can compute in `precision`.
pub fn can_write(precision: Precision) -> bool {
    let (formats, manner) = (Stage::ALL.map(|stage| precision.stage(stage)), precision.manner());
    let is_float = formats.iter().all(|format| matches!(format, Precision::F32 | Precision::F64));
    let is_fixed = formats == [precision.base(); 4] && precision.is_fixed();
    (is_float || is_fixed) && !manner.is_stochastic && !manner.flushes
}

pub fn recording(
    model: &Model,
    form: DynForm,
    precision: Precision,
    fuses: bool,
) -> Result<Recording> {
    let refuse = |problem: String| Err(Error::Input(problem));
    let is_fixed = precision.stage(Stage::Mean).is_fixed();
    if !can_write(precision) {
        return refuse(format!(
            "exported code rounds to nearest in f32, in f64, in a mixture of the two, or in one \
             fixed-point format, and not in {precision}"
        ));
    } else if precision.largest() < 1.0 {
        return refuse(format!("exported code needs the number 1, which {precision} lacks"));
    }
    let recording = Recording::new(model, form, precision, fuses)?;
    let traced = TracedModel { model, format: Format::of(precision.stage(Stage::Model)) };
    if let Some(obstacle) = traced.obstacle_at_start(form.is_recursive())? {
        return refuse(obstacle.into());
    }
    let routines = [&recording.start, &recording.predict, &recording.update, &recording.observe.0];
    let is_missing = |&op: &Op| is_fixed && Kind::Apply(op).is_inexact();
    let missing = routines.into_iter().flat_map(Routine::operators).find(is_missing);
    match missing {
        Some(op) => {
            let name =
                Op::NAMED.iter().find(|named| named.1 == op).map(|named| format!("`{}`", named.0));
            let name = name.unwrap_or("an angle or a rotation".into());
            refuse(format!(
                "integer code has no elementary functions, and the model uses {name}; use f32"
            ))
        }
        None => Ok(recording),
    }
}

impl<'a> Filter<'a> {
    pub fn new(model: &'a Model, options: &'a Options) -> Result<Self> {
        let Options { form, precision, language, .. } = *options;
        if precision.is_fixed() && language == Language::Rust {
            return Err(Error::Input("fixed point is written as C alone; use --lang c".into()));
        }
        let fuses = InstructionSet::current().fuses() && !precision.is_fixed();
        let recorded = |fuses| recording(model, form, precision, fuses);
        let unfused = recorded(false)?;
        let operations =
            [unfused.predict.operations(), unfused.operations() - unfused.predict.operations()];
        let recording = if fuses { recorded(true)? } else { unfused };
        let mut tables = Tables::default();
        let mut procedure = |routine: &Routine, stored: usize| match options.optimise {
            Optimise::Speed => Procedure::new(routine, stored, None, &mut tables),
            Optimise::Size => shortest(routine, stored, &mut tables),
        };
        let [start, predict, update] = [&recording.start, &recording.predict, &recording.update]
            .map(|routine| procedure(routine, recording.stored));
        let Recording { observe: (routine, places), storage, uncertainty, .. } = recording;
        let observe = (!places.is_empty()).then(|| (procedure(&routine, places.len()), places));
        let mut from_row = update.inputs();
        from_row.retain(|input| !matches!(input, Input::Observation(_)));
        let calls = [
            ("init", start.inputs()),
            ("predict", predict.inputs()),
            ("update", from_row),
            ("observe", observe.iter().flat_map(|(procedure, _)| procedure.inputs()).collect()),
        ];
        let reader = model.needs().computed.as_ref();
        let reader = reader.map(|one| model.machine(&one.program, Format::default()));
        Ok(Self {
            model,
            options,
            fuses,
            start,
            predict,
            update,
            observe,
            tables,
            storage,
            uncertainty,
            operations,
            fields: Fields::new(model, &calls),
            reader: reader.transpose()?.map(RefCell::new),
        })
    }

    pub fn procedures(&self) -> impl Iterator<Item = &Procedure> {
        [&self.start, &self.predict, &self.update]
            .into_iter()
            .chain(self.observe.iter().map(|one| &one.0))
    }

    /// The length of the filter's array.
    pub fn slots(&self) -> usize {
        self.procedures().map(|procedure| procedure.slots).max().unwrap_or(0)
    }

    pub fn is_factored(&self) -> bool {
        matches!(self.storage, Storage::Factor | Storage::WeightedFactor)
    }

    /// Its value in `row`, rounded.
    pub fn given(&self, row: &Row, input: Input) -> f64 {
        self.options.real().round(match input {
            Input::Step => row.k as f64,
            Input::Time => row.t,
            Input::Interval => row.dt.to_f64(),
            Input::Column(i) => row.variables[i],
            Input::Control(i) => row.inputs[i],
            Input::Observation(i) => row.observations[i],
            _ => unreachable!("{input:?} is not in a row"),
        })
    }

    pub fn processor(&self) -> Processor<'_> {
        let formats = self.options.formats().map(Format::of);
        Processor { formats, tables: &self.tables, variables: Vec::new() }
    }

    /// Each observation that is computed, with what the columns of `row` make it in `f64`.
    pub fn computed(&self, row: &Row) -> Vec<(usize, f64)> {
        let Some(((_, places), reader)) = self.observe.as_ref().zip(self.reader.as_ref()) else {
            return Vec::new();
        };
        let reader = &mut *reader.borrow_mut();
        row.run(reader, &[], &[]);
        places.iter().map(|&i| (i, reader.result(i))).collect()
    }

    /// y as `filter` takes it: what came from the columns of `row` is computed in the working precision.
    pub fn readings(&self, row: &Row, miss: Miss<'_>) -> Vec<f64> {
        let given = |i| self.given(row, Input::Observation(i));
        let mut y = Vec::from_iter((0..row.observations.len()).map(given));
        if let Some((procedure, _)) = &self.observe {
            let mut own = self.processor();
            own.run(procedure, &|input| self.given(row, self.fields.of(input)), miss)
                .expect("it has no checks");
            for ((i, as_read), value) in self.computed(row).into_iter().zip(own.variables) {
                if as_read == row.observations[i] {
                    y[i] = value;
                }
            }
        }
        y
    }

    /// Takes `row` as the test does.
    pub fn step(
        &self,
        processor: &mut Processor<'_>,
        row: &Row,
        miss: Miss<'_>,
    ) -> Result<(), Status> {
        let (field, y) = (|input| self.given(row, self.fields.of(input)), self.readings(row, miss));
        if row.k == 1 {
            processor.run(&self.start, &field, miss)?;
        }
        if row.k > 1 || self.model.first_step() == FirstStep::Predict {
            processor.run(&self.predict, &field, miss)?;
        }
        processor.run(
            &self.update,
            &|input| if let Input::Observation(i) = input { y[i] } else { field(input) },
            miss,
        )
    }

    /// P by rows, from the `variables` of a processor, summed in `f64`.
    pub fn covariance(&self, variables: &[f64]) -> Vec<f64> {
        let n = self.model.dimension();
        let entry = |i: usize| match self.uncertainty[i] {
            (_, Some(slot)) => variables[slot],
            (entry, None) => f64::from(entry == Entry::One),
        };
        let product = |i, j, k: usize| entry(k * n + i) * entry(k * n + j);
        let covariance = |i: usize, j: usize| match &self.storage {
            Storage::Steady(both) => both[usize::from(entry(0) < 0.0)][j * n + i],
            Storage::Covariance => entry(j * n + i),
            Storage::Factor => (0..n).map(|k| product(i, j, k)).sum(),
            Storage::WeightedFactor => (0..n).map(|k| product(i, j, k) * entry(n * n + k)).sum(),
        };
        (0..n * n).map(|at| covariance(at / n, at % n)).collect()
    }
}
