//! Small random models in short decimals, most of them singular in some way.

use kalmanac::model::FirstStep;
use rand::RngExt;

use crate::fixtures::{Matrix, Problem, Shape, Source, Step, Units};

/// The rows at the end of a case that have no observations, and are forecast.
pub const FUTURE: usize = 2;

const DYADIC: &[f64] = &[1.0, 1.0, -1.0, 0.5, -0.5, 1.5];
const DECIMAL: &[f64] = &[1.0, 1.0, -1.0, 0.5, 0.1, 0.7, -0.3, 0.9, -0.6, 0.4, 1.2];

/// A model and one draw of its noises, from which the observations follow exactly.
pub struct Case {
    /// Its observations say only which are missing.
    pub problem: Problem,
    /// The first state less x0.
    pub start: Matrix,
    /// w and v for each row.
    pub noises: Vec<[Matrix; 2]>,
    /// What the model is converted to before it is run.
    pub units: Units,
    /// What was added to a state or an output.
    pub offset: f64,
    pub lag: usize,
}

/// Takes the round-off out of sums and products of short decimals.
pub fn short(a: Matrix) -> Matrix {
    a.map(|entry| (entry * 1e8).round() / 1e8 + 0.0)
}

struct Generator {
    source: Source,
    entries: &'static [f64],
    /// The share of entries that are zero.
    sparsity: f64,
}

impl Generator {
    fn new(seed: u64) -> Self {
        let mut new = Self { source: Source::new(seed), entries: DYADIC, sparsity: 0.0 };
        new.entries = new.pick(&[DYADIC, DECIMAL, DECIMAL]);
        new.sparsity = new.pick(&[0.1, 0.3, 0.5]);
        new
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.source.0.random_bool(probability)
    }

    fn up_to(&mut self, most: usize) -> usize {
        self.source.0.random_range(1..=most)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.up_to(choices.len()) - 1]
    }

    fn matrix(&mut self, rows: usize, columns: usize) -> Matrix {
        let entry = |_, _| if self.chance(self.sparsity) { 0.0 } else { self.pick(self.entries) };
        Matrix::from_fn(rows, columns, entry)
    }

    fn sometimes(&mut self, rows: usize) -> Matrix {
        if self.chance(0.3) { self.matrix(rows, 1) } else { Matrix::zeros(rows, 1) }
    }

    /// Often with a row or column that is a multiple of another, or of low rank throughout.
    fn map(&mut self, rows: usize, columns: usize) -> Matrix {
        let (mut a, factor) = (self.matrix(rows, columns), self.pick(self.entries));
        match self.up_to(8) {
            1 => a.set_row(self.up_to(rows) - 1, &(a.row(self.up_to(rows) - 1) * factor)),
            2 => a.set_column(self.up_to(columns) - 1, &(a.column(0) * factor)),
            3 => {
                let rank = self.up_to(2);
                a = self.matrix(rows, rank) * self.matrix(rank, columns);
            }
            _ => {}
        }
        short(a)
    }

    fn transition(&mut self, n: usize) -> Matrix {
        match self.up_to(8) {
            1 => Matrix::identity(n, n),
            2 => self.matrix(n, n).upper_triangle(),
            _ => self.map(n, n),
        }
    }

    fn covariance(&mut self, n: usize, may_be_singular: bool) -> Matrix {
        let zeros = if may_be_singular { self.pick(&[0.3, 0.6, 1.0]) } else { 0.0 };
        let variance = |_, _| if self.chance(zeros) { 0.0 } else { self.pick(self.entries).abs() };
        let diagonal = Matrix::from_diagonal(&Matrix::from_fn(n, 1, variance).column(0));
        if self.chance(0.5) {
            return diagonal;
        }
        let rank = self.up_to(n.max(2) - 1);
        let root = self.matrix(n, rank);
        short(&root * root.transpose() + diagonal * f64::from(!may_be_singular))
    }

    /// A vector in the range of `covariance`, so one that its distribution can give.
    fn draw(&mut self, covariance: &Matrix) -> Matrix {
        let z = Matrix::from_fn(covariance.nrows(), 1, |_, _| self.pick(&[-2., -1., 0., 1., 2.]));
        short(covariance * z)
    }

    fn case(&mut self, most_states: usize, most_rows: usize) -> Case {
        let (n, m, rows) = (self.up_to(most_states), self.up_to(3), self.up_to(most_rows));
        let (is_exact, is_shaped) = (self.chance(0.55), self.chance(0.4));
        let is_singular = self.chance(if is_exact { 0.8 } else { 0.4 });
        let noises = if is_shaped { self.up_to(n) } else { n };
        let step = |own: &mut Self| Step {
            f: own.transition(n),
            b: own.sometimes(n),
            u: own.matrix(1, 1),
            c: own.sometimes(n),
            g: if is_shaped { own.map(n, noises) } else { Matrix::identity(n, n) },
            q: own.covariance(noises, is_singular),
            h: own.map(m, n),
            d: own.sometimes(m),
            r: own.covariance(m, is_exact),
            y: Matrix::zeros(m, 1),
        };
        let varies = self.chance(0.25);
        let mut steps = vec![step(self)];
        for _ in 1..rows + FUTURE {
            steps.push(if varies { step(self) } else { steps[0].clone() });
        }

        let mut p0 = self.covariance(n, is_singular && is_exact);
        if self.chance(0.1) {
            p0 = self.covariance(n, true);
        }
        let share = self.pick(&[0.0, 0.4, 0.7, 1.0]);
        let diffuse: Vec<_> = (0..n).filter(|_| self.chance(share)).collect();
        for &i in &diffuse {
            p0.fill_row(i, 0.0);
            p0.fill_column(i, 0.0);
        }
        let mut start = self.draw(&p0);
        for &i in &diffuse {
            (p0[(i, i)], start[i]) = (f64::INFINITY, self.pick(&[-7.0, -2.0, 1.0, 3.0, 10.0]));
        }

        let first_step = self.pick(&[FirstStep::Predict, FirstStep::Update]);
        let mut problem = Problem { first_step, x0: self.sometimes(n), p0, steps };
        self.source.hold_matrices(&mut problem, 0.5);
        let (single, whole) = self.pick(&[(0.0, 0.0), (0.2, 0.0), (0.1, 0.25)]);
        self.source.drop_observations(&mut problem, single);
        for (k, step) in problem.steps.iter_mut().enumerate() {
            if k >= rows || self.chance(whole) {
                step.y.fill(f64::NAN);
            }
        }
        let draws = problem.steps.iter().map(|step| [self.draw(&step.q), self.draw(&step.r)]);
        let mut case = Case::new(problem.clone(), start, draws.collect());
        case.lag = self.up_to(3);
        if self.chance(0.2) {
            case.units = self.source.units(Shape { states: n, outputs: m, noises, steps: rows });
        }
        case
    }
}

impl Case {
    pub fn new(problem: Problem, start: Matrix, noises: Vec<[Matrix; 2]>) -> Self {
        let (m, n) = problem.steps[0].h.shape();
        let units = Units { states: vec![1.0; n], outputs: vec![1.0; m] };
        Self { problem, start, noises, units, offset: 0.0, lag: 1 }
    }

    pub fn random(seed: u64) -> Self {
        Self::random_with_offset(seed, if seed % 10 == 9 { 1e8 } else { 0.0 })
    }

    /// The offset goes into one output's d, or into one state at the start.
    pub fn random_with_offset(seed: u64, offset: f64) -> Self {
        let mut generator = Generator::new(seed);
        let mut case = Self { offset, ..generator.case(5, 8) };
        let (m, n) = case.problem.steps[0].h.shape();
        let (output, state) = (generator.up_to(m) - 1, generator.up_to(n) - 1);
        if generator.chance(0.3) {
            case.problem.steps.iter_mut().for_each(|step| step.d[output] += offset);
        } else if case.problem.p0[(state, state)].is_infinite() {
            case.start[state] += offset;
        } else {
            case.problem.x0[state] += offset;
        }
        case
    }

    /// One whose entries and observations are all exact in f64, in units that are not far apart.
    pub fn small_and_dyadic(seed: u64) -> Self {
        let mut generator = Generator { entries: DYADIC, ..Generator::new(seed) };
        let mut case = generator.case(3, 4);
        let units = case.units.states.iter_mut().chain(&mut case.units.outputs);
        units.for_each(|unit| *unit = generator.pick(&[0.25, 1.0, 8.0]));
        case
    }

    pub fn has_units(&self) -> bool {
        self.units.states.iter().chain(&self.units.outputs).any(|&unit| unit != 1.0)
    }
}
