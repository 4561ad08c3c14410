//! A model and its data in fractions, and the textbook filter on them.

use crate::algebra::rational::{
    Matrix, Rational, beside, identity, inverse, pick, rounded, sandwich, scalar, to_f64, whole,
};
use crate::error::Result;
use crate::model::{Model, Row};

#[derive(Clone)]
pub struct Gaussian {
    pub mean: Matrix,
    pub covariance: Matrix,
}

impl Gaussian {
    pub fn scalar(mean: Rational, variance: Rational) -> Self {
        Self { mean: scalar(mean), covariance: scalar(variance) }
    }

    /// The mean and the covariance side by side.
    pub fn moments(&self) -> Matrix {
        beside(&self.mean, &self.covariance)
    }
}

/// All that one row uses.
#[derive(Clone)]
pub struct Step {
    pub f: Matrix,
    pub b: Matrix,
    pub u: Matrix,
    pub c: Matrix,
    pub g: Matrix,
    pub q: Matrix,
    pub h: Matrix,
    pub d: Matrix,
    pub r: Matrix,
    pub y: Matrix,
    /// The observations that are not missing.
    pub seen: Vec<usize>,
}

/// z = H x + v, for the observations that are there and without their offset.
#[derive(Clone)]
pub struct Sensor {
    pub h: Matrix,
    pub r: Matrix,
    pub z: Matrix,
}

impl Step {
    /// A step without inputs or offsets.
    pub fn plain([f, q, h, r, y]: [Matrix; 5]) -> Self {
        let (m, n) = h.shape();
        let [b, u, c, d] = [n, 1, n, m].map(|rows| Matrix::zeros(rows, 1));
        Self { f, b, u, c, g: identity(n), q, h, d, r, y, seen: (0..m).collect() }
    }

    /// B u + c.
    pub fn drift(&self) -> Matrix {
        &self.b * &self.u + &self.c
    }

    /// G Q Gᵀ.
    pub fn noise(&self) -> Matrix {
        sandwich(&self.g, &self.q)
    }

    pub fn sensor(&self) -> Sensor {
        let seen = || self.seen.iter().copied();
        Sensor {
            h: pick(&self.h, seen(), 0..self.h.ncols()),
            r: pick(&self.r, seen(), seen()),
            z: pick(&(&self.y - &self.d), seen(), [0]),
        }
    }
}

impl Sensor {
    /// P Hᵀ (H P Hᵀ + R)⁻¹.
    pub fn gain(&self, p: &Matrix) -> Matrix {
        p * self.h.transpose() * inverse(&(sandwich(&self.h, p) + &self.r))
    }

    /// Hᵀ R⁻¹.
    pub fn weighting(&self) -> Matrix {
        self.h.transpose() * inverse(&self.r)
    }

    /// I − K H.
    pub fn complement(&self, gain: &Matrix) -> Matrix {
        identity(gain.nrows()) - gain * &self.h
    }

    /// (I − KH) P (I − KH)ᵀ + K R Kᵀ.
    pub fn joseph(&self, p: &Matrix, gain: &Matrix) -> Matrix {
        sandwich(&self.complement(gain), p) + sandwich(gain, &self.r)
    }
}

/// One step of the exact filter.
#[derive(Clone)]
pub struct Stage {
    pub sensor: Sensor,
    pub predicted: Gaussian,
    pub innovation: Matrix,
    pub s: Matrix,
    pub gain: Matrix,
    pub filtered: Gaussian,
}

#[derive(Clone)]
pub struct Problem {
    pub prior: Gaussian,
    /// The states with an infinite prior variance. Their rows of `prior` are ignored.
    pub diffuse: Vec<usize>,
    pub steps: Vec<Step>,
}

impl Problem {
    pub fn new(prior: Gaussian, steps: Vec<Step>) -> Self {
        Self { prior, diffuse: Vec::new(), steps }
    }

    /// F = H = 1.
    pub fn random_walk(prior: Gaussian, q: &Rational, r: &Rational, data: &[Rational]) -> Self {
        let step = |y: &Rational| {
            Step::plain([whole(1), q.clone(), whole(1), r.clone(), y.clone()].map(scalar))
        };
        Self::new(prior, data.iter().map(step).collect())
    }

    /// The same problem with `change` made to every step.
    pub fn with(&self, change: impl FnMut(&mut Step)) -> Self {
        let mut changed = self.clone();
        changed.steps.iter_mut().for_each(change);
        changed
    }

    /// The same problem with `variance` for each diffuse state.
    pub fn with_finite_prior(&self, variance: &Rational) -> Self {
        let mut finite = Self::new(self.prior.clone(), self.steps.clone());
        for &i in &self.diffuse {
            let p = &mut finite.prior.covariance;
            for j in 0..p.nrows() {
                (p[(i, j)], p[(j, i)]) = (whole(0), whole(0));
            }
            p[(i, i)] = variance.clone();
        }
        finite
    }

    /// The Kalman filter, as it is defined.
    pub fn filter(&self) -> Vec<Stage> {
        assert!(self.diffuse.is_empty(), "the recursion needs a finite prior");
        let mut stages: Vec<Stage> = Vec::new();
        for step in &self.steps {
            let last = stages.last().map_or(&self.prior, |stage| &stage.filtered);
            let x = &step.f * &last.mean + step.drift();
            let p = sandwich(&step.f, &last.covariance) + step.noise();
            let sensor = step.sensor();
            let (innovation, cross) = (&sensor.z - &sensor.h * &x, &p * sensor.h.transpose());
            let s = &sensor.h * &cross + &sensor.r;
            let gain = &cross * inverse(&s);
            let filtered = Gaussian {
                mean: &x + &gain * &innovation,
                covariance: &p - &gain * cross.transpose(),
            };
            let predicted = Gaussian { mean: x, covariance: p };
            stages.push(Stage { sensor, predicted, innovation, s, gain, filtered });
        }
        stages
    }

    /// The problem as a user would state it: a model file, in which a matrix that changes refers
    /// to data columns, and the rows of data.
    pub fn stated(&self) -> Result<(Model, Vec<Row>)> {
        type Part = fn(&Step) -> &Matrix;
        let parts: [(&str, Part); 8] = [
            ("F", |step| &step.f),
            ("B", |step| &step.b),
            ("c", |step| &step.c),
            ("G", |step| &step.g),
            ("Q", |step| &step.q),
            ("H", |step| &step.h),
            ("d", |step| &step.d),
            ("R", |step| &step.r),
        ];
        let (first, n) = (&self.steps[0], self.prior.mean.nrows());
        let inputs: Vec<_> = (1..=first.u.nrows()).map(|i| format!("u{i}")).collect();
        let mut text = format!("inputs = {inputs:?}\n");
        let mut columns = std::collections::HashMap::new();
        for (name, part) in parts {
            let is_constant = self.steps.iter().all(|step| part(step) == part(first));
            text += &line(name, part(first).shape(), |i, j| {
                if is_constant {
                    return format!("{:?}", to_f64(&part(first)[(i, j)]));
                }
                columns.insert(format!("{name}_{i}_{j}"), (part, (i, j)));
                format!("'{name}_{i}_{j}'")
            });
        }
        let mut p0 = rounded(&self.with_finite_prior(&whole(0)).prior.covariance);
        self.diffuse.iter().for_each(|&i| p0[(i, i)] = f64::INFINITY);
        text += &line("x0", (n, 1), |i, _| format!("{:?}", to_f64(&self.prior.mean[i])));
        text += &line("P0", (n, n), |i, j| format!("{:?}", p0[(i, j)]));

        let model = Model::from_toml(&text)?;
        let variables: Vec<_> = model.variables().iter().map(|name| columns[name]).collect();
        let row = |(step, k): (&Step, usize)| {
            let observed = |i| if step.seen.contains(&i) { to_f64(&step.y[i]) } else { f64::NAN };
            Row {
                k,
                observations: (0..step.y.nrows()).map(observed).collect(),
                inputs: step.u.iter().map(to_f64).collect(),
                variables: variables.iter().map(|&(part, at)| to_f64(&part(step)[at])).collect(),
                ..Row::default()
            }
        };
        Ok((model, self.steps.iter().zip(1..).map(row).collect()))
    }
}

/// One line of a model file. A name in lower case is a vector.
fn line(
    name: &str,
    (rows, columns): (usize, usize),
    mut entry: impl FnMut(usize, usize) -> String,
) -> String {
    let row = |i| {
        let entries = (0..columns).map(|j| entry(i, j)).collect::<Vec<_>>().join(", ");
        if name.starts_with(char::is_lowercase) { entries } else { format!("[{entries}]") }
    };
    format!("{name} = [{}]\n", (0..rows).map(row).collect::<Vec<_>>().join(", "))
}
