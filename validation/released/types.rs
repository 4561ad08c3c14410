//! Number types, and the traits that types have. What needs no test holds once it compiles.

use std::fmt::{Debug, Display};

use kalmanac::estimate::{Adaptive, Batch, Ensemble, Forecast, GainSchedule, Likelihood};
use kalmanac::form::{
    Batched, Changed, Form, Information, Joseph, Prior, Size, Sqrt, Srif, Standard, Steady,
    Symmetric, Ud, Uncertainty,
};
use kalmanac::input::{DataFile, DataOptions};
use kalmanac::model::{Method, Row, Simulation};
use kalmanac::nalgebra::{Const, Dyn, U1, U3};
use kalmanac::scalar::{Bf16, Bits, DoubleDouble, F16, InstructionSet, Number, Real};
use kalmanac::study::{CompareOptions, Comparison, Consistency, ConsistencyOptions, Fit};
use kalmanac::{
    Cause, DynForm, Error, Estimator, Fault, Filter, Limit, Linear, Model, Precision, Smoother,
};

use super::assert_near;

const fn is_send<T: Send>() {}
const fn is_sync<T: Send + Sync>() {}
const fn is_shared<T: Clone + Send + Sync>() {}
const fn is_data<T: Clone + Debug + Send + Sync>() {}
const fn is_value<T: Copy + Debug + PartialEq + Send + Sync>() {}
const fn is_error<T: std::error::Error + Display + Clone + PartialEq + Send + Sync + 'static>() {}

const fn is_form<F: Form>() {
    is_shared::<Filter<F>>();
}

const fn is_batched<F: Batched>() {
    is_form::<F>();
    is_shared::<Batch<F>>();
}

const fn has_every_form<T: Real, N: Size, M: Size>() {
    is_batched::<Standard<T, N, M>>();
    is_batched::<Symmetric<T, N, M>>();
    is_batched::<Joseph<T, N, M>>();
    is_batched::<Sqrt<T, N, M>>();
    is_batched::<Ud<T, N, M>>();
    is_form::<Information<T, N, M>>();
    is_form::<Srif<T, N, M>>();
    is_form::<Steady<T, N, M>>();
}

const _: () = {
    has_every_form::<f32, U3, U1>();
    has_every_form::<f64, Const<15>, Dyn>();
    has_every_form::<DoubleDouble, Dyn, Dyn>();
    has_every_form::<F16, U1, U1>();
    has_every_form::<Bf16, U1, U1>();
    has_every_form::<Bits<20>, U1, U1>();

    is_sync::<Estimator>();
    is_sync::<Forecast>();
    is_sync::<Adaptive>();
    is_sync::<Simulation>();
    is_send::<Smoother<'_>>();
    is_send::<DataFile>();
    is_shared::<Ensemble<f32>>();
    is_data::<Linear<f32, U3, U1>>();
    is_data::<GainSchedule<f32, U3, U1>>();
    is_data::<(Model, Row, DataOptions, CompareOptions, ConsistencyOptions)>();
    is_data::<(Comparison, Consistency, Fit)>();
    is_value::<(DynForm, Precision, Method, Likelihood, Fault, Limit, Cause)>();
    is_error::<Error>();
};

// The rest of what a form may read or return.
const _: fn(&Prior<f32, U3>) -> f32 = |prior| prior.covariance()[(0, 0)];
const _: fn(Changed) -> bool = |changed| changed.transition || changed.observation;
const _: fn(Uncertainty<'_, f32>) -> bool =
    |kept| matches!(kept, Uncertainty::Information(_) | Uncertainty::InformationFactor(_));
const _: [Cause; 3] =
    [Cause::SingularInformation, Cause::IndefiniteCovariance, Cause::Unrepresentable("")];
const _: [Limit; 5] = [
    Limit::SingularPrior,
    Limit::SingularPrediction,
    Limit::TimeVarying,
    Limit::Nonlinear,
    Limit::NoSteadyState(""),
];

/// Every step of this is exact in each format.
fn seven<T: Real>() -> f64 {
    let [two, nine] = [2.0, 9.0].map(T::from_f64);
    let mut value = (-nine).abs().sqrt().fused_mul_add(two, T::ONE);
    value *= two;
    value = T::from_wide((value / two - T::ZERO).to_wide());
    assert!(value.is_finite() && !value.is_nan() && T::epsilon() > 0.0);
    value.if_positive(value, two).to_f64()
}

#[test]
fn numbers() {
    let native = [seven::<f32>(), seven::<f64>(), seven::<DoubleDouble>()];
    assert_near(&native, &[7.0; 3]);
    assert_near(&[seven::<F16>(), seven::<Bf16>(), seven::<Bits<20>>()], &[7.0; 3]);
    let sum = DoubleDouble::from_sum(1.0, 1e-20);
    assert_eq!(sum.parts(), (1.0, 1e-20));
    assert_near(&[(sum - <DoubleDouble as Number>::ONE).to_f64()], &[1e-20]);
    assert_eq!(Fault::from(Limit::Other("why")), Fault::Unsupported(Limit::Other("why")));
}

#[test]
fn precisions() {
    let p20 = Precision::with_bits(20).unwrap();
    for (precision, name, bits) in [
        (Precision::Bf16, "bf16", 8),
        (Precision::F16, "f16", 11),
        (p20, "p20", 20),
        (Precision::F32, "f32", 24),
        (Precision::F64, "f64", 53),
    ] {
        assert_eq!((name.parse().ok(), precision.to_string()), (Some(precision), name.to_owned()));
        assert_eq!(precision.bits(), bits);
        assert_near(&[precision.unit_roundoff()], &[0.5f64.powi(bits as i32)]);
    }
    assert_eq!("dd".parse().ok(), Some(Precision::DoubleDouble));
    assert!(matches!(p20, Precision::Bits { 0: 20, .. }) && Precision::EMULATED_BITS.contains(&52));
    let half = Precision::F16;
    assert_eq!((half.largest(), half.smallest_normal()), (65504.0, 1.0 / 16384.0));
    assert_eq!(half.round(2049.5), 2050.0);

    let current = InstructionSet::current();
    assert_eq!(InstructionSet::from_name(current.name()), Some(current));
    assert!(InstructionSet::Portable < InstructionSet::Avx2 && InstructionSet::Avx512.fuses());
}
