//! A model's filter as procedures, and its run on a row.

use std::collections::{BTreeMap, BTreeSet};

use super::code::{Error as Miss, Procedure, Processor, Tables, shortest};
use super::options::{Optimise, Options};
use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::estimate::recorded::{Entry, Recording, Storage};
use crate::model::{Column, FirstStep, Model, Row, TracedModel, label};
use crate::scalar::{InstructionSet, Precision, Real};
use crate::tape::trace::{Routine, Status, record};
use crate::tape::{Format, Input};

/// A field of the input.
pub struct Field {
    pub input: Input,
    pub name: String,
    pub about: String,
}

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
    pub fields: Vec<Field>,
    /// The inputs that share the field of another, being the same column.
    shared: BTreeMap<Input, Input>,
}

fn column(model: &Model, input: Input) -> Option<&Column> {
    match input {
        Input::Column(i) => model.needs().variables.get(i),
        Input::Control(i) => model.needs().inputs.get(i),
        Input::Observation(i) => model.needs().observations.get(i),
        _ => None,
    }
}

fn field(model: &Model, input: Input, calls: &[&str]) -> Field {
    let (name, meaning) = match (column(model, input), input) {
        (Some(column), _) => {
            let alias = model.needs().aliases.iter().find(|alias| alias.1 == *column);
            let name = match column {
                Column::Named(name) => name.clone(),
                Column::Position(place) => format!("column {place}"),
            };
            (alias.map_or(name, |alias| alias.0.clone()), format!("The column `{}`", label(column)))
        }
        (_, Input::Step) => ("k".into(), "The row, from 1".into()),
        (_, Input::Time) => ("t".into(), "The time".into()),
        _ => ("dt".into(), "The time since the row before, and 0 in the first".into()),
    };
    Field { input, name, about: format!("{meaning}. Read by {}.", calls.join(", ")) }
}

fn recording(model: &Model, form: DynForm, precision: Precision, fuses: bool) -> Result<Recording> {
    if !matches!(precision, Precision::F32 | Precision::F64) {
        return Err(Error::Input(format!(
            "exported code is in f32 or f64 throughout, not {precision}; use one of those"
        )));
    }
    let recording = Recording::new(model, form, precision, fuses)?;
    let obstacle = TracedModel { model, format: Format::of(precision) }
        .obstacle_at_start(form.is_recursive())?;
    obstacle.map_or(Ok(recording), |obstacle| Err(Error::Input(obstacle.into())))
}

/// What keeps this filter from being exported, and the way round.
pub fn obstacle(model: &Model, form: DynForm, precision: Precision) -> Option<String> {
    recording(model, form, precision, false).err().map(|error| error.to_string())
}

impl<'a> Filter<'a> {
    pub fn new(model: &'a Model, options: &'a Options) -> Result<Self> {
        let (&Options { form, precision, .. }, fuses) =
            (options, InstructionSet::current().fuses());
        let recorded = |fuses| {
            recording(model, form, precision, fuses).map_err(|error| match error {
                Error::Input(problem) => {
                    Error::Input(format!("cannot export {}: {problem}", model.source()))
                }
                other => other,
            })
        };
        let (traced, unfused) =
            (TracedModel { model, format: Format::of(precision) }, recorded(false)?);
        let operations = [unfused.predict.operations(), unfused.update.operations()];
        let recording = if fuses { recorded(true)? } else { unfused };
        let mut tables = Tables::default();
        let mut procedure = |routine: &Routine, stored: usize| match options.optimise {
            Optimise::Speed => Procedure::new(routine, stored, None, &mut tables),
            Optimise::Size => shortest(routine, stored, &mut tables),
        };
        let [start, predict, update] = [&recording.start, &recording.predict, &recording.update]
            .map(|routine| procedure(routine, recording.stored));
        let (tape, computed) = record(traced.format, fuses, || {
            traced.computed().map(|all| all.into_iter().map(|(i, value)| (i, value.id())).unzip())
        });
        let (places, values): (Vec<_>, Vec<_>) = computed?;
        let stores = values.into_iter().enumerate().collect();
        let routine = Routine { tape, readings: Vec::new(), checks: Default::default(), stores };
        let observe = (!places.is_empty()).then(|| (procedure(&routine, places.len()), places));
        let Recording { storage, uncertainty, .. } = recording;
        let (fields, shared) = Default::default();
        let mut filter = Self {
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
            fields,
            shared,
        };
        filter.find_fields();
        Ok(filter)
    }

    fn find_fields(&mut self) {
        let mut from_row = self.update.inputs();
        from_row.retain(|input| !matches!(input, Input::Observation(_)));
        let computed = self.observe.iter().flat_map(|(procedure, _)| procedure.inputs()).collect();
        let calls = [
            ("init", self.start.inputs()),
            ("predict", self.predict.inputs()),
            ("update", from_row),
            ("observe", computed),
        ];
        // A parameter of 0 must not take a field away from the code that fills it in.
        let all: BTreeSet<_> = calls
            .iter()
            .flat_map(|call| call.1.iter().copied())
            .chain(self.model.inputs_of_rows())
            .collect();
        for &input in &all {
            let own = column(self.model, input);
            let first =
                all.iter().find(|&&other| own.is_some() && column(self.model, other) == own);
            self.shared.insert(input, first.copied().unwrap_or(input));
        }
        for &input in all.iter().filter(|&input| self.shared[input] == *input) {
            let readers =
                calls.iter().filter(|call| call.1.iter().any(|own| self.shared[own] == input));
            let readers: Vec<_> = readers.map(|call| call.0).collect();
            self.fields.push(field(
                self.model,
                input,
                if readers.is_empty() { &["nothing"] } else { &readers },
            ));
        }
    }

    /// The input whose field has the value of this one.
    pub fn field_of(&self, input: Input) -> Input {
        self.shared[&input]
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
        self.options.precision.round(match input {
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
        Processor { precision: self.options.precision, tables: &self.tables, variables: Vec::new() }
    }

    /// Takes `row` as the test does, which `computes` observations if it has their columns.
    pub fn step(
        &self,
        processor: &mut Processor<'_>,
        (row, computes): (&Row, bool),
        miss: Miss<'_>,
    ) -> Result<(), Status> {
        let field = |input| self.given(row, self.field_of(input));
        let mut y = Vec::from_iter(
            (0..row.observations.len()).map(|i| self.given(row, Input::Observation(i))),
        );
        if let Some((procedure, places)) = self.observe.as_ref().filter(|_| computes) {
            let mut own = self.processor();
            own.run(procedure, &field, miss)?;
            places.iter().zip(own.variables).for_each(|(&i, value)| y[i] = value);
        }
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
