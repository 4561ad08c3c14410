//! The result of a consistency study.

use serde::Serialize;

use super::ConsistencyOptions;
use crate::estimate::DynForm;
use crate::scalar::Precision;

/// A statistic, and the interval in which a correct filter keeps it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bounded {
    /// The statistic.
    pub value: f64,
    /// The least that passes.
    pub lower: f64,
    /// The most that passes.
    pub upper: f64,
}

/// One test.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The statistic.
    pub value: f64,
    /// The least that passes.
    pub lower: f64,
    /// The most that passes.
    pub upper: f64,
    /// Whether `value` is within its bounds.
    pub pass: bool,
    /// For a test of every step: the worst one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<usize>,
    /// What a failure suggests.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suggests: Option<String>,
}

impl Bounded {
    /// `suggest` is told whether the value is too high, and is asked only after a failure.
    pub(super) fn check(self, suggest: impl FnOnce(bool) -> String) -> Check {
        let Self { value, lower, upper } = self;
        let pass = (lower..=upper).contains(&value);
        let suggests = (!pass).then(|| suggest(value > upper || value.is_nan()));
        Check { value, lower, upper, pass, step: None, suggests }
    }
}

/// Averages over the runs at one step. With data, long series are averaged over blocks of rows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StepAverages {
    /// The step, or the first of the block.
    pub step: usize,
    /// NEES, with bounds that hold for all steps at once.
    pub nees: Option<Bounded>,
    /// NIS, with such bounds.
    pub nis: Option<Bounded>,
    /// Where rows are averaged: the NIS of the one that is furthest out, which the mean may hide.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub largest_nis: Option<Bounded>,
    /// The mean squared error over the trace of P.
    pub mse: Option<f64>,
}

/// The standardised innovations of one observation, on data.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct InnovationSummary {
    /// The observation's column.
    pub name: String,
    /// Their number.
    pub count: usize,
    /// Near 0.
    pub mean: f64,
    /// Near 1.
    pub variance: f64,
    /// Near 0.
    pub skewness: f64,
    /// Near 3.
    pub kurtosis: f64,
    /// The Jarque-Bera statistic.
    pub normality: f64,
    /// The Ljung-Box statistic.
    pub ljung_box: f64,
    /// At lags 1, 2, …: those that `ljung_box` sums over.
    pub autocorrelations: Vec<f64>,
}

/// What a consistency study found. It serialises to the JSON of `kalmanac consistency`.
///
/// A test is `None` where it does not apply, or has nothing to work on.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Consistency {
    /// Whether every test passed.
    pub consistent: bool,
    /// The form that was tested.
    pub form: DynForm,
    /// Its precision.
    pub precision: Precision,
    /// The number of simulated runs; `None` with data.
    pub runs: Option<usize>,
    /// The rows in a run.
    pub steps: usize,
    /// The most often that a correct filter fails any test.
    pub false_alarm_rate: f64,
    /// The mean of (x̂ − x)ᵀ P⁻¹ (x̂ − x), near the number of states.
    pub nees: Option<Check>,
    /// The same at its worst step.
    pub nees_worst_step: Option<Check>,
    /// The mean of eᵀ S⁻¹ e, near the number of observations.
    pub nis: Option<Check>,
    /// The same at its worst step.
    pub nis_worst_step: Option<Check>,
    /// The mean squared error over the trace of P, near 1.
    pub mse: Option<Check>,
    /// The mean error of the worst state, in its own deviations.
    pub bias: Option<Check>,
    /// A portmanteau statistic of the standardised innovations: with data, Ljung and Box's.
    pub whiteness: Option<Check>,
    /// With data: the Jarque-Bera statistic of the standardised innovations.
    pub normality: Option<Check>,
    /// With data: the NIS of the last third of the rows over that of the first.
    pub heteroskedasticity: Option<Check>,
    /// With data: one for each observation that was seen often enough to test.
    pub innovations: Vec<InnovationSummary>,
    /// With data: the root mean square error of each quantity under the model's `[truth]`.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "crate::study::pairs::as_map")]
    pub rmse: Vec<(String, f64)>,
    /// What the filter expects those to be: the root mean square σ of each that is a state.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "crate::study::pairs::as_map")]
    pub rms_sd: Vec<(String, f64)>,
    /// The course of the run.
    pub by_step: Vec<StepAverages>,
}

impl Consistency {
    pub(super) fn untested(options: &ConsistencyOptions, steps: usize) -> Self {
        Self {
            consistent: false,
            form: options.form,
            precision: options.precision,
            runs: None,
            steps,
            false_alarm_rate: options.false_alarm_rate,
            nees: None,
            nees_worst_step: None,
            nis: None,
            nis_worst_step: None,
            mse: None,
            bias: None,
            whiteness: None,
            normality: None,
            heteroskedasticity: None,
            innovations: Vec::new(),
            rmse: Vec::new(),
            rms_sd: Vec::new(),
            by_step: Vec::new(),
        }
    }

    /// The tests that were made, each with a label.
    pub fn checks(&self) -> impl Iterator<Item = (&'static str, &Check)> {
        let all = [
            ("NEES", &self.nees),
            ("NEES, worst step", &self.nees_worst_step),
            ("NIS", &self.nis),
            ("NIS, worst step", &self.nis_worst_step),
            ("MSE / trace P", &self.mse),
            ("bias", &self.bias),
            ("whiteness", &self.whiteness),
            ("normality", &self.normality),
            ("heteroskedasticity", &self.heteroskedasticity),
        ];
        all.into_iter().filter_map(|(label, check)| Some((label, check.as_ref()?)))
    }

    /// Makes `cause` the suggestion of each Monte Carlo test that failed with a finite value.
    pub(super) fn blame(&mut self, cause: &str) {
        let Self { nees, nees_worst_step, nis, nis_worst_step, mse, bias, whiteness, .. } = self;
        let all = [nees, nees_worst_step, nis, nis_worst_step, mse, bias, whiteness];
        for check in all.into_iter().flatten().filter(|it| !it.pass && it.value.is_finite()) {
            check.suggests = Some(cause.into());
        }
    }

    /// Gives the verdict. One that rests on no test would be worthless.
    pub(super) fn concluded(mut self) -> crate::Result<Self> {
        if self.checks().next().is_none() {
            return Err(crate::Error::Input(
                "there is nothing to test: no step has an error or an innovation with a finite \
                 variance above zero"
                    .into(),
            ));
        }
        let consistent = self.checks().all(|(_, check)| check.pass);
        self.consistent = consistent;
        Ok(self)
    }
}
