//! x0 and P0, which may come from row 1, or be those that the model settles to.

use nalgebra::{DMatrix, DVector};

use super::evaluated::Evaluated;
use super::flow::{Congruence, Flow, norm};
use super::transition::Written;
use super::{Model, Row, Template};
use crate::error::Result;
use crate::scalar::{DoubleDouble as Wide, Number, Real};
use crate::tape::Format;

/// x0 as a point of the manifold, and P0 with infinity on the diagonal for a diffuse state.
pub(super) type Prior<E> = (DVector<E>, DMatrix<E>);

/// Without the `row` that it needs, it is a stand-in that has the same diffuse states.
pub(super) fn prior<E: Real>(model: &Model, format: Format, row: Option<&Row>) -> Result<Prior<E>> {
    let (definition, n) = (&*model.definition, model.dimension());
    let mut x0 = Evaluated::<E>::finite(&definition.x0, model, format)?;
    let mut p0 = Evaluated::<E>::new(&definition.p0, model, format)?;
    if let Some(row) = row {
        x0.advance(definition, &definition.x0, row)?;
        p0.update(row, |_| false);
    }
    p0.require_finite(definition, &definition.p0, row, |i, j| i == j && p0.is_unbounded(i))?;
    let apart = (0..n).filter(|&i| p0.is_unbounded(i)).map(|i| (i, true));
    for (i, is_diffuse) in apart.chain(definition.stationary.iter().map(|&i| (i, false))) {
        let mut others = (0..n).filter(|&j| j != i).flat_map(|j| [(i, j), (j, i)]);
        if let Some(at) = others.find(|&at| p0.values[at] != E::ZERO) {
            return Err(definition.correlated_state(at, is_diffuse));
        }
    }
    let (mut x0, mut p0) = (DVector::from_column_slice(x0.values.as_slice()), p0.values);
    if row.is_none() && model.starts_from_row() {
        x0.fill(E::ZERO);
        x0.iter_mut().skip(n).step_by(4).for_each(|w| *w = E::ONE);
        let variances = p0.map_diagonal(|p| if p.is_finite() { E::ONE } else { p });
        return Ok((x0, DMatrix::from_diagonal(&variances)));
    }
    let verdict = definition.p0.check(format).check("P0", |i, j| p0[(i, j)].to_f64());
    verdict.map_err(|error| definition.place(&definition.p0, row, error))?;
    if !definition.stationary.is_empty() {
        let (mean, covariance) = stationary(model, row)?;
        for (a, &i) in definition.stationary.iter().enumerate() {
            if definition.x0.is_always((i, 0), 0.0) {
                x0[i] = E::from_wide(mean[a]);
            }
            let places = definition.stationary.iter().enumerate();
            places.for_each(|(b, &j)| p0[(i, j)] = E::from_wide(covariance[(a, b)]));
        }
    }
    Ok((x0, p0))
}

/// The solutions of x = F x + B u + c and P = F P Fᵀ + G Q Gᵀ on the states that P0 marks.
fn stationary(model: &Model, row: Option<&Row>) -> Result<Prior<Wide>> {
    let (definition, n, format) = (&*model.definition, model.dimension(), Format::default());
    let (block, Template { name, .. }) = (&definition.stationary, &definition.f);
    let refuse = |problem: String| Err(definition.error_at(definition.p0.line, row, problem));
    let mut written = Written::<Wide>::new(model, format)?;
    row.map_or(Ok(()), |row| written.advance(definition, row))?;
    let (f, mut noise) = (&written.f.values, DMatrix::zeros(n, n));
    written.noise(&mut Congruence::new(n, definition.q.numbers.nrows()), &mut noise);
    for j in (0..n).filter(|j| !block.contains(j)) {
        if let Some(&i) = block.iter().find(|&&i| f[(i, j)] != Wide::ZERO) {
            let (state, other) = (&definition.errors[i], &definition.errors[j]);
            return refuse(format!(
                "`{state}` is stationary in P0, but {name} makes it depend on `{other}`, which is not"
            ));
        }
    }
    let [f, noise] = [f, &noise].map(|matrix| matrix.select_rows(block).select_columns(block));
    let mut flow = Flow::new(f.clone(), noise.clone(), format);
    if definition.interval.is_some() {
        flow.discretise(&f, &noise, (1.0 / norm(&f)).min(f64::MAX).into());
    }
    if !flow.settle() {
        let why = match definition.interval {
            Some(_) => {
                "A has an eigenvalue whose real part is not negative, or is lost beside the largest"
            }
            None if model.uses_time() && !definition.f.is_constant() => {
                "F does not decay in row 1, where dt is 0; give A and Qc in its place"
            }
            None => "F has an eigenvalue on or outside the unit circle",
        };
        return refuse(format!(
            "there is no stationary start, as {why}; mark the states that wander \"diffuse\" in P0"
        ));
    }
    Ok((&flow.gamma * written.forcing.select_rows(block), flow.q))
}
