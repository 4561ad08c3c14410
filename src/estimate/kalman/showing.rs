//! What a study may see of a filter's last step.

use nalgebra::DMatrix;

use super::run::Run;
use crate::estimate::ability::{Matrices, Showing};
use crate::scalar::Real;

impl<T: Real> Showing for Run<T> {
    fn matrices(&self) -> Matrices {
        let settings = &self.state.filter.settings;
        let (system, (n, m)) = (&settings.system, settings.sizes());
        let r = |i: usize, j| match settings.ignored[i] && i == j {
            true => f64::INFINITY,
            false => settings.r[(i, j)].to_f64(),
        };
        Matrices {
            f: DMatrix::from_fn(n, n, |i, j| system.f[(i, j)].to_f64()),
            q: DMatrix::from_fn(n, n, |i, j| system.q[(i, j)].to_f64()),
            h: DMatrix::from_fn(m, n, |i, j| settings.h[(i, j)].to_f64()),
            r: DMatrix::from_fn(m, m, r),
        }
    }

    fn decisions(&self, target: &mut Vec<f64>) {
        self.model.decisions(target);
    }

    #[cfg(feature = "cli")]
    fn kept(&self, visit: &mut dyn FnMut(&'static str, usize, f64)) {
        use crate::form::Uncertainty;
        let (letter, matrix, weights) = match self.state.filter.uncertainty() {
            Uncertainty::Covariance(p) => ("P", p, &[][..]),
            Uncertainty::Factor(l) => ("L", l, &[][..]),
            Uncertainty::WeightedFactor(u, d) => ("U", u, d),
            Uncertainty::Information(y) => ("Y", y, &[][..]),
            Uncertainty::InformationFactor(l) => ("sqrt(Y)", l, &[][..]),
        };
        for i in 0..matrix.nrows() {
            let sizes = (0..matrix.ncols()).map(|j| matrix[(i, j)].to_f64().abs());
            visit(letter, i, sizes.fold(0.0, f64::max));
        }
        weights.iter().enumerate().for_each(|(i, weight)| visit("D", i, weight.to_f64()));
    }
}
