//! The formulas of a form, and the programs that they unroll to.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nalgebra::Dyn;

use crate::error::{Error, Fault, Limit, Result};
use crate::form::System;
use crate::scalar::{InStage, Number, Real, Stage};
use crate::tape::{Algebra, Format, Formula, Grid, Input, Machine, Program, Tape, Value, Values};

/// The names that each half of a step is given: the covariance, a map, its noise, and the sizes.
pub const OF_PREDICTION: [&str; 5] = ["P", "F", "Q", "n", "m"];
pub const OF_UPDATE: [&str; 5] = ["P", "H", "R", "n", "m"];
pub const GAIN: &str = "K";

/// The numbers of states and of observations.
type Sizes = (usize, usize);

pub struct Formulas {
    pub name: String,
    pub path: PathBuf,
    /// Each comes after those that it uses, and the last is the new P.
    pub predict: Vec<Arc<Formula>>,
    /// The same, with the gain among them.
    pub update: Vec<Arc<Formula>>,
    unrolled: Mutex<HashMap<Sizes, Programs>>,
    /// The sizes at which an exact check has shown that they are not the Kalman filter's.
    refuted: Mutex<Vec<Sizes>>,
}

/// The prediction gives P by columns, and the update P and then K.
#[derive(Clone)]
pub struct Programs([Arc<Program>; 2]);

#[derive(Clone)]
pub struct Machines<E> {
    pub predict: Machine<E>,
    pub update: Machine<E>,
}

impl Formulas {
    pub fn new(name: String, path: PathBuf, [predict, update]: [Vec<Arc<Formula>>; 2]) -> Self {
        Self { name, path, predict, update, unrolled: Mutex::default(), refuted: Mutex::default() }
    }

    pub fn refuted(&self) -> MutexGuard<'_, Vec<Sizes>> {
        self.refuted.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn programs(&self, (n, m): Sizes) -> Result<Programs> {
        let mut unrolled = self.unrolled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(programs) = unrolled.get(&(n, m)) {
            return Ok(programs.clone());
        }
        let programs = Programs([
            self.unroll(&self.predict, (OF_PREDICTION, n), (n, m))?,
            self.unroll(&self.update, (OF_UPDATE, m), (n, m))?,
        ]);
        Ok(unrolled.entry((n, m)).or_insert(programs).clone())
    }

    /// The map has `rows`.
    fn unroll(
        &self,
        formulas: &[Arc<Formula>],
        (given, rows): ([&str; 5], usize),
        (n, m): Sizes,
    ) -> Result<Arc<Program>> {
        let (mut tape, mut results) = (Tape::new(0), Vec::new());
        let mut matrix = |(rows, columns): Sizes, input: fn(usize) -> Input| {
            let entries = (0..rows * columns).map(|at| tape.input(input(at))).collect();
            Value::Grid(Grid { rows, columns, entries })
        };
        let matrices = [
            matrix((n, n), Input::State),
            matrix((rows, n), Input::Column),
            matrix((rows, rows), Input::Noise),
        ];
        let sizes = [n, m].map(|size| tape.number(size as f64).into());
        let mut values: Values = given.into_iter().zip(matrices.into_iter().chain(sizes)).collect();
        for (place, formula) in formulas.iter().enumerate() {
            let refuse = |problem: String| {
                let (path, line) = (self.path.display(), formula.line);
                Error::Input(format!("{path}, line {line}: with n = {n} and m = {m}, {problem}"))
            };
            let value = formula.record(&mut tape, &values).map_err(refuse)?;
            let result = match &*formula.name {
                GAIN => Some(("the gain", m)),
                _ => (place + 1 == formulas.len()).then_some(("the new P", n)),
            };
            if let Some((what, columns)) = result {
                if value.grid().map(Grid::shape) != Some((n, columns)) {
                    return Err(refuse(format!("{what} must be {n} × {columns}, but is {value}")));
                }
                results.splice(..0, value.parts().iter().copied());
            }
            values.insert(&formula.name, value);
        }
        Ok(Arc::new(Program::new(&tape, &[&results])))
    }

    /// For the sizes of `system`, with the constants as each half of the step rounds them.
    pub fn machines<E: Real, T: Number>(
        &self,
        system: &System<T, Dyn, Dyn>,
    ) -> Result<Machines<E>, Fault> {
        const MISFIT: Limit = Limit::Other("its formulas do not fit the sizes");
        let (Dyn(n), Dyn(m)) = system.sizes();
        let Programs([predict, update]) = self.programs((n, m)).map_err(|_| MISFIT)?;
        let machine = |program, stage| {
            let _stage = InStage::<E>::enter(stage);
            Machine::new(program, &[], Format::Stored).map_err(|_| MISFIT)
        };
        Ok(Machines {
            predict: machine(&predict, Stage::Predict)?,
            update: machine(&update, Stage::Update)?,
        })
    }
}
