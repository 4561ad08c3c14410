//! Polynomial models, which a filter reads as expressions and a check evaluates in fractions.

use super::instances::{Generator, SIZES, Solved};
use super::problem::{Gaussian, Problem, Step};
use crate::algebra::rational::{
    Matrix, Rational, Terms, beside, identity, sandwich, to_f64, whole,
};
use crate::error::Result;
use crate::model::{Model, Row};

/// A vector function of x and then the noise. Each result is a sum of terms.
#[derive(Clone)]
pub struct Polynomial(pub Vec<Vec<Term>>);

/// A coefficient, and the places of the arguments that it multiplies.
pub type Term = (Rational, Vec<usize>);

impl Polynomial {
    /// `offset` + `matrix` · arguments.
    pub fn affine(offset: &Matrix, matrix: &Matrix) -> Self {
        let result = |i: usize| {
            let terms = (0..matrix.ncols()).map(|j| (matrix[(i, j)].clone(), vec![j]));
            terms.chain([(offset[i].clone(), Vec::new())]).collect()
        };
        Self((0..matrix.nrows()).map(result).collect())
    }

    /// Each result has all of `products`, with coefficients of its own.
    pub fn random(generator: &mut Generator, results: usize, products: &[&[usize]]) -> Self {
        let coefficients = generator.dense(results, products.len());
        let term = |i, j: usize| (coefficients[(i, j)].clone(), products[j].to_vec());
        Self((0..results).map(|i| (0..products.len()).map(|j| term(i, j)).collect()).collect())
    }

    /// With `product` giving the value of each product of arguments.
    pub fn sum(&self, product: impl Fn(&[usize]) -> Rational) -> Matrix {
        let result = |i: usize| self.0[i].iter().map(|(a, places)| a * product(places)).total();
        Matrix::from_fn(self.0.len(), 1, |i, _| result(i))
    }

    pub fn at(&self, arguments: &Matrix) -> Matrix {
        self.sum(|places| places.iter().map(|&j| &arguments[j]).multiplied())
    }

    /// By central differences, which are exact where no argument has a power above 2.
    pub fn jacobian(&self, arguments: &Matrix) -> Matrix {
        let unit = identity(arguments.nrows());
        (0..arguments.nrows()).fold(Matrix::zeros(self.0.len(), 0), |columns, j| {
            let step = unit.columns(j, 1).into_owned();
            let difference = self.at(&(arguments + &step)) - self.at(&(arguments - &step));
            beside(&columns, &(difference / whole(2)))
        })
    }

    /// As the list of a model file with `n` states, whose noise is called `letter`.
    fn written(&self, n: usize, letter: char) -> String {
        let factor = |&j: &usize| match j.checked_sub(n) {
            None => format!("*x{}", j + 1),
            Some(j) => format!("*{letter}{}", j + 1),
        };
        let term = |(a, places): &Term| {
            format!("({:?}){}", to_f64(a), String::from_iter(places.iter().map(factor)))
        };
        let result = |terms: &Vec<Term>| Vec::from_iter(terms.iter().map(term)).join(" + ");
        format!("{:?}", Vec::from_iter(self.0.iter().map(result)))
    }
}

/// x′ = f(x, w) and y = h(x, v). A function that does not take its noise has it added.
pub struct PolynomialModel {
    pub f: Polynomial,
    pub q: Matrix,
    pub h: Polynomial,
    pub r: Matrix,
    pub prior: Gaussian,
}

impl PolynomialModel {
    /// The model file, with any further `keys`.
    pub fn stated(&self, keys: &str) -> Result<Model> {
        let rows = |a: &Matrix| {
            Vec::from_iter(a.row_iter().map(|row| Vec::from_iter(row.iter().map(to_f64))))
        };
        let (n, x0) = (self.prior.mean.nrows(), rows(&self.prior.mean).concat());
        let [f, h] = [self.f.written(n, 'w'), self.h.written(n, 'v')];
        let [q, r, p0] = [&self.q, &self.r, &self.prior.covariance].map(rows);
        Model::from_toml(&format!(
            "f = {f}\nQ = {q:?}\nh = {h}\nR = {r:?}\nx0 = {x0:?}\nP0 = {p0:?}\n{keys}"
        ))
    }
}

pub fn row_of(y: &Matrix, is_seen: impl Fn(usize) -> bool) -> Row {
    let observed = |i| if is_seen(i) { to_f64(&y[i]) } else { f64::NAN };
    Row { observations: (0..y.nrows()).map(observed).collect(), ..Row::default() }
}

/// Dense linear problems with their exact solutions, each stated as functions that take their noise.
pub fn disguised() -> Result<Vec<(Solved, Model, Vec<Row>)>> {
    let instance = |(sizes, seed): ([usize; 3], u64)| {
        let (mut generator, [n, m, _]) = (Generator::new(seed), sizes);
        let (step, u, r) =
            (generator.step(sizes), generator.dense(m, m + 1), generator.covariance(m + 1));
        let model = PolynomialModel {
            f: Polynomial::affine(&step.drift(), &beside(&step.f, &step.g)),
            q: step.q.clone(),
            h: Polynomial::affine(&step.d, &beside(&step.h, &u)),
            r: r.clone(),
            prior: generator.gaussian(n),
        };
        let step = Step { r: sandwich(&u, &r), ..step };
        let fresh = |_| Step { y: generator.dense(m, 1) * whole(4), ..step.clone() };
        let mut steps: Vec<_> = (0..4).map(fresh).collect();
        steps[1].seen.remove(0);
        let rows = steps.iter().map(|step| row_of(&step.y, |i| step.seen.contains(&i))).collect();
        Ok((Problem::new(model.prior.clone(), steps).into(), model.stated("")?, rows))
    };
    SIZES.into_iter().zip(30..).map(instance).collect()
}
