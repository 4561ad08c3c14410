//! Potter's square-root filter as a ninth form, written against the public interface alone.
//!
//! `cargo run --example potter` puts it through `compare` and `consistency`.

use kalmanac::form::{Form, MatrixRef, Prior, Score, SystemOf, Uncertainty};
use kalmanac::model::Simulation;
use kalmanac::nalgebra::{DMatrix, DVector, Dyn};
use kalmanac::scalar::Real;
use kalmanac::study::{CompareOptions, ConsistencyOptions, compare, consistency};
use kalmanac::{Cause, DynForm, Fault, Limit, Model};

/// Keeps a square S with P = S Sᵀ. It allocates at each step, to stay close to the equations.
#[derive(Clone)]
struct Potter<T: Real> {
    x: DVector<T>,
    s: DMatrix<T>,
    /// Each scalar innovation of the last update, with its variance.
    innovations: Vec<(T, T)>,
}

/// C diag(√w): a square root of C diag(w) Cᵀ.
fn root<T: Real>((c, w): (MatrixRef<'_, T>, &[T])) -> DMatrix<T> {
    DMatrix::from_fn(c.nrows(), c.ncols(), |i, j| c[(i, j)] * w[j].sqrt())
}

/// The lower triangular L with L Lᵀ = Aᵀ A, by modified Gram-Schmidt on the columns of A.
fn triangular_root<T: Real>(mut a: DMatrix<T>) -> DMatrix<T> {
    let n = a.ncols();
    let mut l = DMatrix::zeros(n, n);
    for j in 0..n {
        l[(j, j)] = a.column(j).dot(&a.column(j)).sqrt();
        if l[(j, j)] > T::ZERO {
            let direction = a.column(j) / l[(j, j)];
            for i in j + 1..n {
                l[(i, j)] = direction.dot(&a.column(i));
                a.column_mut(i).axpy(-l[(i, j)], &direction, T::ONE);
            }
        }
    }
    l
}

impl<T: Real> Potter<T> {
    /// Takes y = hᵀx + v, where v has the variance r. With f = Sᵀh and α = fᵀf + r:
    /// x ← x + S f (y − hᵀx) / α and S ← S − S f fᵀ / (α + √(α r)).
    fn observe(&mut self, h: &DVector<T>, r: T, y: T) -> Result<(), Fault> {
        if r < T::ZERO {
            return Err(Limit::Other("R is too near singular to decorrelate without pivots").into());
        }
        let f = self.s.tr_mul(h);
        let (alpha, innovation) = (f.dot(&f) + r, y - h.dot(&self.x));
        if !alpha.is_finite() {
            return Err(Cause::Overflow.into());
        } else if alpha == T::ZERO {
            return Err(Cause::SingularInnovation.into());
        }
        let sf = &self.s * &f;
        self.x += &sf * (innovation / alpha);
        self.s -= sf / (alpha + alpha.sqrt() * r.sqrt()) * f.transpose();
        self.innovations.push((innovation, alpha));
        Ok(())
    }
}

impl<T: Real> Form for Potter<T> {
    type Real = T;
    type States = Dyn;
    type Observations = Dyn;
    type In<U: Real> = Potter<U>;

    const NAME: &'static str = "potter";

    fn start(prior: &Prior<T, Dyn>, _: &SystemOf<Self>) -> Result<Self, Fault> {
        let (x, s) = (DVector::from_column_slice(prior.mean()), root(prior.covariance_factor()));
        Ok(Self { x, s, innovations: Vec::new() })
    }

    /// F P Fᵀ + Q = Aᵀ A, where Aᵀ = [F S, √Q].
    fn predict(&mut self, system: &SystemOf<Self>) -> Result<(), Fault> {
        let (f, n) = (system.transition(), self.x.len());
        let mut a = (f * &self.s).transpose().resize_vertically(2 * n, T::ZERO);
        a.rows_mut(n, n).tr_copy_from(&root(system.process_noise_factor()));
        self.s = triangular_root(a);
        self.x = f * &self.x + DVector::from_column_slice(system.drift());
        Ok(())
    }

    /// Takes the observations one by one, and removes the noise of each from those that follow.
    fn update(&mut self, system: &SystemOf<Self>, y: &[T]) -> Result<(), Fault> {
        let mut h = system.observation().transpose();
        let (mut r, mut y) = (system.observation_noise().into_owned(), y.to_vec());
        self.innovations.clear();
        for i in 0..y.len() {
            let (h_i, r_i, y_i) = (h.column(i).into_owned(), r.column(i).into_owned(), y[i]);
            self.observe(&h_i, r_i[i], y_i)?;
            for j in (i + 1..y.len()).filter(|_| r_i[i] > T::ZERO) {
                let share = r_i[j] / r_i[i];
                h.column_mut(j).axpy(-share, &h_i, T::ONE);
                r.column_mut(j).axpy(-share, &r_i, T::ONE);
                y[j] -= share * y_i;
            }
        }
        Ok(())
    }

    fn score(&mut self, _: &SystemOf<Self>, _: &[T]) -> Score<T> {
        Score::of_independent(self.innovations.iter().copied())
    }

    fn mean(&self) -> &[T] {
        self.x.as_slice()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.x.copy_from_slice(mean);
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        Uncertainty::Factor(self.s.as_view())
    }
}

const POTTER: DynForm = DynForm::of::<Potter<f64>>();

const STRESS: &str = include_str!("stress.toml");

fn main() -> kalmanac::Result<()> {
    let model = Model::from_toml(STRESS)?;

    let mut options = CompareOptions::default();
    options.forms.push(POTTER);
    for one in compare(&model, Simulation::new(&model, 10, 0)?, &options)?.results {
        let digits = one.digits().map_or("-".into(), |digits| format!("{digits:.1}"));
        println!("{:12} {} {:12} {digits} digits", one.form, one.precision, one.status);
    }

    let mut options = ConsistencyOptions::default();
    options.form = POTTER;
    println!("{POTTER} is consistent: {}", consistency(&model, &options)?.consistent);
    Ok(())
}

#[cfg(test)]
mod tests {
    use kalmanac::model::Row;
    use kalmanac::nalgebra::dmatrix;
    use kalmanac::{Estimator, Precision};

    use super::*;

    /// Position and speed, with a drift, noise of rank one, and two correlated sensors.
    const TRACK: &str = "F = [[1, 1], [0, 1]]\nc = [0.5, 1]\nG = [[0.5], [1]]\nQ = 2\n\
                         H = [[1, 0], [1, 1]]\nR = [[4, 1], [1, 2]]\n";

    fn row(k: usize, observations: &[f64]) -> Row {
        let mut row = Row::default();
        (row.k, row.observations) = (k, observations.to_vec());
        row
    }

    /// R⁻¹ 1 = (1, 3) / 7, so k rows hold the information 4k/7 about a constant, and its
    /// estimate is the mean of (y₁ + 3 y₂) / 4.
    #[test]
    fn a_constant_seen_by_correlated_sensors_is_their_weighted_mean() -> kalmanac::Result<()> {
        let text = "F = 1\nQ = 0\nH = [[1], [1]]\nR = [[4, 1], [1, 2]]\nP0 = 'diffuse'";
        let model = Model::from_toml(text)?;
        for (precision, epsilon) in
            [(Precision::F32, f32::EPSILON.into()), (Precision::F64, f64::EPSILON)]
        {
            let mut filter = Estimator::new(&model, POTTER, precision)?;
            for step in 1..=20 {
                let k = step as f64;
                filter.step(&row(step, &[4.0 * k, 8.0]))?;
                // About eight roundings for each observation.
                let tolerance = 16.0 * k * epsilon;
                assert!((filter.mean()[0] / ((k + 1.0) / 2.0 + 6.0) - 1.0).abs() < tolerance);
                assert!((filter.variances()[0] * 4.0 * k / 7.0 - 1.0).abs() < tolerance);
            }
        }
        Ok(())
    }

    /// P = (I + HᵀH/δ²)⁻¹ is within δ of its limit, and a factored form within about n ε/δ of P.
    #[test]
    fn the_stress_test_reaches_its_limit() -> kalmanac::Result<()> {
        let (mut model, delta) = (Model::from_toml(STRESS)?, 2f64.powi(-30));
        model.set_parameter("delta", delta)?;
        let mut filter = Estimator::new(&model, POTTER, Precision::F64)?;
        filter.step(&row(1, &[0.0, 0.0]))?;
        let limit = dmatrix![5.0, -3.0, -2.0; -3.0, 5.0, -2.0; -2.0, -2.0, 4.0] / 8.0;
        assert!((filter.covariance() - limit).amax() < delta + 3.0 * f64::EPSILON / delta);
        Ok(())
    }

    #[test]
    fn compare_finds_the_digits_that_the_standard_form_loses() -> kalmanac::Result<()> {
        let (model, steps, delta) = (Model::from_toml(STRESS)?, 10, 1e-9);
        let mut options = CompareOptions::default();
        options.forms = vec![DynForm::STANDARD, POTTER];
        let study = compare(&model, Simulation::new(&model, steps, 0)?, &options)?;
        let digits = -(3.0 * steps as f64 * f64::EPSILON / delta).log10();
        let outcome = |form| study.outcome(form, Precision::F64).unwrap();
        assert!(outcome(POTTER).suffices(digits), "{:?}", outcome(POTTER));
        assert!(!outcome(DynForm::STANDARD).suffices(digits));
        Ok(())
    }

    #[test]
    fn consistency_accepts_it_unless_it_is_mistuned() -> kalmanac::Result<()> {
        let model = Model::from_toml(&format!("{TRACK}P0 = 10"))?;
        let mut options = ConsistencyOptions::default();
        (options.form, options.runs, options.steps) = (POTTER, 300, 30);
        assert!(consistency(&model, &options)?.consistent);
        let noisier = TRACK.replace("Q = 2", "Q = 4");
        options.truth = Some(Model::from_toml(&format!("{noisier}P0 = 10"))?);
        assert!(!consistency(&model, &options)?.consistent);
        Ok(())
    }
}
