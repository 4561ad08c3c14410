//! The harness can fail: a form with a fault planted in it is caught, and without one it passes.

use std::sync::atomic::{AtomicU8, Ordering};

use kalmanac::algebra::Verdict;
use kalmanac::form::{Form, Prior, Score, System, Uncertainty};
use kalmanac::model::Row;
use kalmanac::nalgebra::{DMatrix, DVector, Dyn};
use kalmanac::scalar::Real;
use kalmanac::study::{CompareOptions, ConsistencyOptions, Status, compare, consistency};
use kalmanac::verify::{claims, verify};
use kalmanac::{DynForm, Fault, Model, Precision};

#[derive(Clone, Copy, Debug)]
enum Planted {
    Nothing,
    TransposedF,
    DroppedKrk,
    GainOff,
    MissingBu,
    /// K = (H P)ᵀ S⁻¹ and P ← (I − KH)P, which is right only while P is symmetric.
    TransposedGain,
}

/// One form type serves for every fault, since each is slow to compile.
static PLANTED: AtomicU8 = AtomicU8::new(Planted::Nothing as u8);

impl Planted {
    fn plant(self) {
        PLANTED.store(self as u8, Ordering::SeqCst);
    }

    fn is_planted(self) -> bool {
        PLANTED.load(Ordering::SeqCst) == self as u8
    }
}

/// Joseph's form, as a user would write it.
#[derive(Clone)]
struct Suspect<T: Real> {
    x: DVector<T>,
    p: DMatrix<T>,
    score: Score<T>,
}

/// The inverse of `s` and its determinant, by Gauss-Jordan elimination.
fn invert<T: Real>(mut s: DMatrix<T>) -> (DMatrix<T>, f64) {
    let m = s.nrows();
    let (mut inverse, mut determinant) = (DMatrix::<T>::identity(m, m), 1.0);
    for k in 0..m {
        let (pivot, column) = (s[(k, k)], s.column(k).into_owned());
        determinant *= pivot.to_f64();
        for matrix in [&mut s, &mut inverse] {
            for j in 0..m {
                let scaled = matrix[(k, j)] / pivot;
                (0..m).for_each(|i| matrix[(i, j)] -= column[i] * scaled);
                matrix[(k, j)] = scaled;
            }
        }
    }
    (inverse, determinant)
}

impl<T: Real> Form for Suspect<T> {
    type Real = T;
    type States = Dyn;
    type Observations = Dyn;
    type In<U: Real> = Suspect<U>;
    const NAME: &'static str = "suspect";

    fn start(prior: &Prior<T, Dyn>, _: &System<T, Dyn, Dyn>) -> Result<Self, Fault> {
        let (x, p) = (DVector::from_row_slice(prior.mean()), prior.covariance().into_owned());
        Ok(Self { x, p, score: Score::of_independent([]) })
    }

    fn predict(&mut self, system: &System<T, Dyn, Dyn>) -> Result<(), Fault> {
        let mut f = system.transition().into_owned();
        if Planted::TransposedF.is_planted() {
            f.transpose_mut();
        }
        self.x = &f * &self.x;
        if !Planted::MissingBu.is_planted() {
            self.x += DVector::from_row_slice(system.drift());
        }
        self.p = &f * &self.p * f.transpose() + system.process_noise().into_owned();
        Ok(())
    }

    fn update(&mut self, system: &System<T, Dyn, Dyn>, y: &[T]) -> Result<(), Fault> {
        let (h, r) = (system.observation().into_owned(), system.observation_noise().into_owned());
        let (inverse, determinant) = invert(&h * &self.p * h.transpose() + &r);
        let mut gain = match Planted::TransposedGain.is_planted() {
            true => (&h * &self.p).transpose() * &inverse,
            false => &self.p * h.transpose() * &inverse,
        };
        if Planted::GainOff.is_planted() {
            gain *= T::from_f64(1.05);
        }
        let innovation = DVector::from_row_slice(y) - &h * &self.x;
        self.x += &gain * &innovation;
        let nis = innovation.dot(&(inverse * &innovation));
        self.score = Score { nis, log_determinant: determinant.ln() };

        let a = DMatrix::identity(self.x.len(), self.x.len()) - &gain * h;
        self.p = &a * &self.p;
        if !Planted::TransposedGain.is_planted() {
            self.p = &self.p * a.transpose();
            if !Planted::DroppedKrk.is_planted() {
                self.p += &gain * r * gain.transpose();
            }
        }
        Ok(())
    }

    fn score(&mut self, _: &System<T, Dyn, Dyn>, _: &[T]) -> Score<T> {
        self.score
    }

    fn mean(&self) -> &[T] {
        self.x.as_slice()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.x.copy_from_slice(mean);
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        Uncertainty::Covariance(self.p.as_view())
    }
}

const SUSPECT: DynForm = DynForm::of::<Suspect<f64>>();

/// Rows with one input and one observation, both bounded.
fn rows(count: usize) -> Vec<Row> {
    let row = |k: usize| {
        let mut row = Row::default();
        (row.k, row.inputs, row.observations) = (k, vec![1.0], vec![(k as f64).sin()]);
        row
    };
    (1..=count).map(row).collect()
}

fn model(f: &str) -> Model {
    let rest = "inputs = ['u']\nB = [[0.5], [1]]\nQ = 1\nH = [[1, 0]]\nR = 1\nP0 = 1";
    Model::from_toml(&format!("F = {f}\n{rest}")).unwrap()
}

/// A gain that is 5% off leaves Joseph's P true, and shows only as a correlation of a few
/// hundredths between innovations. 10⁵ of them measure that to 0.003.
fn is_consistent() -> bool {
    let mut options = ConsistencyOptions::default();
    (options.form, options.runs, options.driving_rows) = (SUSPECT, 1000, Some(rows(100)));
    consistency(&model("[[0.9, 0.5], [0, 0.8]]"), &options).unwrap().consistent
}

fn failures(topic: &str) -> Vec<String> {
    let findings = verify(Some(topic), &[SUSPECT]).unwrap().claims.into_iter();
    findings.filter(|one| one.verdict == Verdict::Fails).map(|one| format!("{one:?}")).collect()
}

/// The asymmetric part of P is multiplied by det F = 1.215 at each step, and this gain does not
/// damp it. It takes about 80 steps to grow from the ε of f32 to the size of P.
fn asymmetry_grows_until_compare_names_the_step() {
    let mut options = CompareOptions::default();
    (options.forms, options.precisions) = (vec![SUSPECT, DynForm::STANDARD], vec![Precision::F32]);
    let run = |steps| {
        let comparison =
            compare(&model("[[1.1, 0.3], [-0.2, 1.05]]"), rows(steps).iter(), &options);
        <[_; 2]>::try_from(comparison.unwrap().results).unwrap()
    };
    let [suspect, standard] = run(2000);
    assert_eq!(standard.status, Status::Ok, "{standard:?}");
    assert!(suspect.status != Status::Ok && suspect.step.is_some(), "{suspect:?}");

    let [suspect, _] = run(160);
    assert_eq!(suspect.status, Status::Indefinite, "{suspect:?}");
    let step = suspect.step.unwrap();
    assert!(step > 40, "{suspect:?}");
    assert_eq!(run(step - 1)[0].status, Status::Ok);
}

#[test]
fn each_planted_fault_is_caught_and_the_faultless_form_passes() {
    // The claims about one built-in form have nothing to say of this one. A million steps of a
    // form that allocates would take too long.
    let ids = claims().map(|(_, claim)| claim.id);
    for id in ids.filter(|&id| !id.starts_with("form.") && id != "constant.covariance") {
        assert_eq!(failures(id), [""; 0]);
    }
    assert!(is_consistent());

    for fault in [Planted::TransposedF, Planted::DroppedKrk, Planted::GainOff, Planted::MissingBu] {
        fault.plant();
        assert_eq!(failures("update.woodbury").len(), 1, "verify missed {fault:?}");
        assert!(!is_consistent(), "consistency missed {fault:?}");
    }

    // The claims that have no exact part can fail too.
    for (fault, id) in [
        (Planted::MissingBu, "estimate.unbiased"),
        (Planted::DroppedKrk, "consistency.nees"),
        (Planted::DroppedKrk, "consistency.nis"),
        (Planted::DroppedKrk, "estimate.mse"),
        (Planted::TransposedF, "innovations.white"),
    ] {
        fault.plant();
        assert_eq!(failures(id).len(), 1, "{id} missed {fault:?}");
    }

    Planted::TransposedGain.plant();
    asymmetry_grows_until_compare_names_the_step();
}
