//! A comparison with all that may be asked of it.

use crate::error::Result;
use crate::estimate::DynForm;
use crate::explain::{Job, explain, fixed_point};
use crate::model::Model;
use crate::report::comparison::Findings;
use crate::scalar::Precision;
use crate::study::{CompareOptions, Comparison, Estimates, Progress, log_spaced, min_bits, sweep};

pub struct Request {
    /// None stands for all that are built in.
    pub forms: Vec<DynForm>,
    pub precisions: Vec<Precision>,
    pub digits: f64,
    pub estimates: Estimates,
    pub min_bits: bool,
    pub explain: bool,
    /// A parameter, and the ends of its range.
    pub sweep: Option<(String, f64, f64)>,
    pub points: Option<usize>,
}

fn distinct<T: PartialEq + Copy>(items: &[T]) -> Vec<T> {
    items
        .iter()
        .enumerate()
        .filter(|(i, item)| !items[..*i].contains(item))
        .map(|(_, &item)| item)
        .collect()
}

impl Request {
    /// Whether the rows are read more than once.
    pub fn is_repeated(&self) -> bool {
        self.min_bits || self.explain || self.sweep.is_some()
    }

    /// Those of the first pass. A mistake in the sweep is reported now, and not after that pass.
    pub fn options(&self, model: &Model) -> Result<CompareOptions> {
        self.swept(model)?;
        let mut options = CompareOptions::default();
        if !self.forms.is_empty() {
            options.forms = distinct(&self.forms);
        }
        options.precisions = distinct(&self.precisions);
        (options.digits, options.estimates) = (self.digits, self.estimates);
        Ok(options)
    }

    fn swept(&self, model: &Model) -> Result<Option<(&str, Vec<f64>)>> {
        let Some((name, from, to)) = &self.sweep else { return Ok(None) };
        model.clone().set_parameter(name, *from)?;
        Ok(Some((name, log_spaced(*from, *to, self.points)?)))
    }

    /// The passes after the first. `reruns` gives the progress of an explanation of so many rows.
    pub fn follow_up(
        &self,
        mut comparison: Comparison,
        mut job: Job,
        reruns: &dyn Fn(usize) -> Progress,
    ) -> Result<Findings> {
        job.options.timed = false;
        let (model, open, options) = (job.model, &mut *job.open, &job.options);
        let bits = self.min_bits.then(|| min_bits(model, || open(model), options)).transpose()?;
        let swept = |(name, values): (_, Vec<_>)| sweep(model, (name, &values), open, options);
        let sweep = self.swept(model)?.map(swept).transpose()?;
        let searches_fixed =
            self.precisions.iter().any(|one| matches!(one.base(), Precision::Fixed { .. }));
        let fixed_point =
            (self.min_bits && searches_fixed).then(|| fixed_point(&mut job)).transpose()?;
        if self.explain {
            // The bar of the comparison goes with its options.
            job.options.progress = Progress::default();
            explain(&mut comparison, &mut job, reruns)?;
        }
        let (shipping, cure_files) = (None, None);
        Ok(Findings { comparison, min_bits: bits, fixed_point, sweep, shipping, cure_files })
    }
}
