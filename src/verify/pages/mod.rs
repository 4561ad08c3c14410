//! One file of claims for each page of `derivations/`, named after it with `_` for `-`.

use super::Claim;

macro_rules! pages {
    ($($page:ident,)*) => {
        $(mod $page;)*
        pub const ALL: &[(&str, &[Claim])] = &[$((stringify!($page), $page::CLAIMS)),*];
    };
}

pages! {
    constant,
    wireless,
    gaussian,
    update,
    estimate,
    consistency,
    prediction,
    steady,
    covariance_forms,
    factored_forms,
    inverse_forms,
    diffuse,
}
