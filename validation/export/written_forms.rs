//! A form from formulas, as C.

use super::build::pass;
use crate::command::Folder;

#[test]
fn a_form_from_formulas_is_exported_with_its_bits_and_without_its_zeros() {
    let model = "observations = ['a', 'b']; F = 'kron(eye(2), [[1, 0.5], [0, 1]])'; Q = 0.25; \
        H = 'kron(eye(2), [[1, 0]])'; P0 = 3";
    let mut operations = Vec::new();
    for noise in ["R = 2", "R = [[1, 1.5], [1.5, 4]]"] {
        let folder = Folder::with(&format!("{model}; {noise}"), "a,b; 1,2; ,3; ,; 4,; 5,5.5");
        folder.write("form.toml", include_str!("../../examples/algebra/two-pass.toml"));
        for flags in ["f32", "f64 --optimise size", "f32+update=f64 --fused yes", "q16.16"] {
            let exported =
                pass(&folder, &format!("model.toml data.csv --form form.toml --precision {flags}"));
            assert_eq!(exported["test"]["same_bits"], true, "{flags}");
            operations.push(exported["sparse_flops_per_step"].as_u64().unwrap());
        }
    }
    assert!(2 * operations[0] < operations[4], "{operations:?}");
}
