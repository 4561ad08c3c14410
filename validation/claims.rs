//! `kalmanac verify FILE`. Each verdict here is a theorem, or the failure of one.

use nalgebra::DMatrix;
use num_rational::BigRational;
use serde_json::{Value, json};

use crate::command::Folder;

const MATRICES: &str = "[matrices]
P = 'spd(n)'\nM = 'spd(n)'\nR = 'spd(m)'\nH = 'matrix(m, n)'\nA = 'matrix(n, n)'\nB = 'matrix(n, n)'
C = 'matrix(n, n)'\nD = 'matrix(n, n)'\nS = 'psd(n)'\nY = 'symmetric(n)'\nE = 'diagonal(n)'\nL = 'lower(n)'
O = 'orthogonal(n)'\nV = 'invertible(n)'\nu = 'vector(n)'\nv = 'vector(n)'\na = 'scalar'\np = 'positive'
big = 'orthogonal(15)'
[define]\nK = \"P*H' * inv(H*P*H' + R)\"\ntenth = 0.1\nN = 'L - diag(diag(L))'\n";

/// The findings on these claims, and the exit status.
fn decide(claims: &[&str]) -> (Vec<Value>, Option<i32>) {
    let lines = claims.iter().enumerate().map(|(i, claim)| format!("c{i} = \"{claim}\"\n"));
    let folder = Folder::new();
    folder.write("claims.toml", &format!("{MATRICES}[claims]\n{}", String::from_iter(lines)));
    findings(&folder, "claims.toml")
}

fn findings(folder: &Folder, arguments: &str) -> (Vec<Value>, Option<i32>) {
    let run = folder.run(&format!("verify {arguments} --json"));
    let json: Value = serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{run:#?}"));
    (json["claims"].as_array().unwrap().clone(), run.status)
}

fn example(name: &str) -> Folder {
    let folder = Folder::new();
    let path = format!("{}/examples/algebra/{name}", env!("CARGO_MANIFEST_DIR"));
    std::fs::copy(path, folder.path(name)).unwrap();
    folder
}

#[test]
fn theorems_hold() {
    let (findings, status) = decide(&[
        "P - K*H*P == inv(P^-1 + H'*R^-1*H)",
        "P >= P - K*H*P > 0",
        "det(A*B) == det(A)*det(B)",
        "det(eye(n) + u*v') = 1 + v'*u",
        "det(beside(stack(P, H), stack(H', R))) == det(P) * det(R - H*inv(P)*H')",
        "tenth + 0.2 == 0.3",
        "1.0000000000000000000001 * a - a == 1e-22 * a",
        "inv(P + S) <= inv(P)",
        "P + inv(P) >= 2*eye(n)",
        "dot(u, v)^2 <= dot(u, u) * dot(v, v)",
        "O*O' == eye(n)",
        "trace(eye(n)) == n",
        "inv(H'*H) * H'*H == eye(n)",
        "N^n == 0",
        "A*B != B*A",
        "p + 1/p >= 2",
    ]);
    findings.iter().for_each(|finding| assert_eq!(finding["verdict"], "holds", "{finding}"));
    assert_eq!(status, Some(0));
}

#[test]
fn what_is_true_only_of_special_instances_fails() {
    let claims = [
        // Of small matrices.
        "A*B == B*A",
        "A^2 - trace(A)*A + det(A)*eye(n) == 0",
        "(A*B - B*A)^2 * C == C * (A*B - B*A)^2",
        "N^9 == 0",
        // Of equal sizes, or of one order of them.
        "det(H*H') == det(H'*H)",
        "det(H'*H) > 0",
        // Of whole numbers, or of numbers near 1.
        "a^2 >= a",
        "floor(a) == a",
        "1e6 * eye(n) >= P",
        "P >= 1e-6 * eye(n)",
        "p >= 0.001",
        // Of part of a kind.
        "det(O) == 1",
        "O == O'",
        "S > 0",
        "det(S) == 0",
        "E >= 0",
        "Y >= 0",
        "det(V) > 0",
        "a^2 > 0",
        // Of scalars, for the order.
        "(P + M)^2 >= P^2",
        "P*M + M*P >= 0",
        "P*M >= 0",
        "[[0, 1], [1, 0]] >= 0",
        // Of a few draws at a costly size.
        "det(big) == 1",
        // Of floating point.
        "a + 1e-400 == a",
        "2^-2000 * a == 0",
        "0.3333333333333333 == 1/3",
    ];
    let (findings, status) = decide(&claims);
    for finding in findings {
        assert_eq!(
            (&finding["verdict"], &finding["link"]),
            (&json!("fails"), &json!(1)),
            "{finding}"
        );
        assert!(finding["counterexample"].is_object(), "{finding}");
    }
    assert_eq!(status, Some(1));
}

#[test]
fn a_claim_without_instances_or_with_bad_shapes_never_holds() {
    for (claim, reason) in [
        ("inv(A - A) == inv(A - A)", "no instance is valid"),
        ("0 * inv(A - A) == 0", "no instance is valid"),
        ("inv(diag(1, 0))[1, 1] == 1", "no instance is valid"),
        ("inv(u*u') * (u*u') == eye(n)", "only instances with n ≤ 1"),
        ("H*H == H*H", "as many columns"),
        ("H == H'", "the left side is"),
        ("H*H' + P == P + H*H'", "equal shapes"),
        ("u >= u", "needs square matrices"),
        ("A + B != B + A", "equal on every instance"),
    ] {
        let (findings, status) = decide(&[claim]);
        let finding = &findings[0];
        assert_eq!((&finding["verdict"], status), (&json!("fails"), Some(1)), "{finding}");
        assert!(finding["closest"].as_str().unwrap().contains(reason), "{finding}");
    }
}

fn matrix(rows: &Value) -> DMatrix<BigRational> {
    let (count, columns) = (rows.as_array().unwrap().len(), rows[0].as_array().unwrap().len());
    DMatrix::from_fn(count, columns, |i, j| {
        BigRational::from_integer(rows[i][j].as_i64().unwrap().into())
    })
}

#[test]
fn the_slip_in_the_two_pass_update_is_caught_with_a_counterexample_that_can_be_pasted_back() {
    let folder = example("two-pass-claims.toml");
    let (all, status) = findings(&folder, "two-pass-claims.toml");
    let verdicts: Vec<_> = all.iter().map(|finding| finding["verdict"].as_str().unwrap()).collect();
    assert_eq!((verdicts, status), (vec!["holds", "holds", "fails"], Some(1)));
    assert_eq!((&all[2]["link"], &all[2]["sizes"]), (&json!(2), &json!({ "n": 2, "m": 1 })));

    let [p, r, h, l] = ["P", "R", "H", "L"].map(|name| matrix(&all[2]["counterexample"][name]));
    let (a, added) = (&p - &l * &h * &p, &l * r * l.transpose());
    assert_eq!(matrix(&all[2]["left"]), &a - &a * h.transpose() * l.transpose() + &added);
    assert_eq!(matrix(&all[2]["right"]), &a - (&h * &a).transpose() * l.transpose() + &added);
    assert_ne!(all[2]["left"], all[2]["right"]);

    let text = folder.run("verify two-pass-claims.toml").stdout;
    let pasted = text.split_once("[define]:\n").unwrap().1.split_once("\n\n").unwrap().0;
    let file =
        folder.read("two-pass-claims.toml").replace("[define]", &format!("[define]\n{pasted}"));
    folder.write("pasted.toml", &file);
    let again = &findings(&folder, "pasted.toml").0[2];
    assert_eq!((&again["link"], &again["left"]), (&json!(2), &all[2]["left"]));
    assert!(text.contains("not a proof"), "{text}");
}

#[test]
fn the_first_false_link_is_named_even_if_a_later_one_fails_sooner() {
    let (findings, _) = decide(&["N^8 + A == A + N^8 == A == A' == A + eye(n)"]);
    assert_eq!((&findings[0]["link"], &findings[0]["sizes"]["n"]), (&json!(2), &json!(9)));
}

#[test]
fn a_page_has_its_claims_in_fenced_blocks() {
    let folder = Folder::new();
    let page = "# Notes\n\n```claims\n[matrices]\nA = 'matrix(n, n)'\n[claims]\na.b = \"A'' == A\"\n```\n\n\
        ````markdown\n```claims\nnot TOML\n```\n````\n\n- In a list:\n\n  ~~~toml claims\n  [claims]\n  \
        both = [\"A + A == 2*A\", \"A == A'\"]\n  ~~~\n";
    for ending in ["\n", "\r\n"] {
        folder.write("notes.md", &page.replace('\n', ending));
        let summary = |one: &Value| json!([one["id"], one["line"], one["verdict"], one["link"]]);
        let found = Vec::from_iter(findings(&folder, "notes.md").0.iter().map(summary));
        assert_eq!(found, [json!(["a.b", 7, "holds", null]), json!(["both", 20, "fails", 2])]);
    }
    folder.write("notes.md", "# Notes\n\n```toml\n[claims]\na = '1 == 1'\n```\n");
    folder.run("verify notes.md").ends_with(2, &["notes.md has no fenced block"]);
}

#[test]
fn a_claim_in_the_wrong_place_is_not_passed_over_in_silence() {
    let folder = Folder::new();
    let first = "```claims\n[matrices]\na = 'scalar'\n[claims]\nc = 'a == a'\n```\n";
    for (second, warning) in [
        ("```claims\n[define]\nd = 'a == 2*a'\n```", "line 9: `d` is not checked"),
        ("```claims\n[define]\nd = ['a', '2*a']\n```", "line 9: `d` is not checked"),
        ("```toml\n[claims]\nd = 'a == 2*a'\n```", "line 7: this block is not checked"),
        ("```claims\n[define]\nd = ['a', '2*a']\n[claims]\ne = 'd[1] == a'\n```", ""),
    ] {
        folder.write("notes.md", &format!("{first}{second}\n"));
        let run = folder.run("verify notes.md");
        run.ends_with(0, &[warning]);
        assert_eq!(run.stderr.is_empty(), warning.is_empty(), "{run:#?}");
    }
}

#[test]
fn bad_input_is_refused_with_its_line() {
    let folder = Folder::new();
    for (kind, claim, words) in [
        ("spd(n)", "sqrt(trace(A)) == 1", &["line 4", "`sqrt` cannot be evaluated"][..]),
        ("spd(n)", "0 * cos(0) == 0", &["line 4", "`cos`"]),
        ("spd(n)", "trace(A)^0.5 >= 0", &["line 4", "not whole"]),
        ("spd(n)", "invv(A) == A", &["line 4", "`inv`"]),
        ("spd(n)", "A*I == A", &["line 4", "eye(n)"]),
        ("spd(n)", "AAA == A^3", &["line 4", "A*A*A"]),
        ("spd(n)", "Aᵀ == A", &["line 4", "the transpose of A is A'"]),
        ("spd(n)", "A*A", &["line 4", "claims nothing"]),
        ("spd(n)", "A^1000000000 == A", &["line 4", "too large"]),
        ("spd(n)", "kron(A, kron(A, kron(A, A))) > 0", &["line 4", "too large"]),
        ("scalar", "A^(10^12) == A", &["line 4", "too large"]),
        ("spd(n)", "trace(eye(100000)) == 1", &["line 4", "limit"]),
        ("spd(1000000)", "A == A", &["line 2", "limit"]),
        ("spdd(n)", "A == A", &["line 2", "`spd`"]),
        ("matrix(n)", "A == A", &["line 2", "matrix(m, n)"]),
    ] {
        folder.write("bad.toml", &format!("[matrices]\nA = '{kind}'\n[claims]\nc = '{claim}'\n"));
        folder.run("verify bad.toml").ends_with(2, &[&["bad.toml"], words].concat());
    }
    folder.run("verify absent.toml").ends_with(2, &["cannot read absent.toml"]);
    folder.run("verify update --precisions f32").ends_with(2, &["need a file"]);
}

#[test]
fn an_expression_that_cancels_loses_a_digit_for_each_decade_and_ranks_last() {
    let folder = Folder::new();
    let file = "[matrices]\na = 'positive'\nb = 'positive'\n[claims]\nc = ['(a + b)^2 - a^2', 'b*(2*a + b)']";
    folder.write("c.toml", file);
    let (found, _) = findings(&folder, "c.toml --precisions f32,f64,dd,bf16 --plot c.svg");
    for (ranking, held) in
        found[0]["precisions"].as_array().unwrap().iter().zip([7.2, 15.9, 31.9, 2.4])
    {
        let [good, bad] = [0, 1].map(|rank| &ranking["expressions"][rank]);
        assert_eq!((&good["place"], &bad["place"]), (&json!(2), &json!(1)), "{ranking}");
        for (i, condition) in ranking["conditions"].as_array().unwrap().iter().enumerate() {
            // With b = a/κ, three roundings of a² are errors in 2a²/κ; the product has two of its own.
            let expected = (held - condition.as_f64().unwrap().log10()).max(0.0);
            let [good, bad] = [good, bad].map(|one| one["digits"][i].as_f64().unwrap());
            assert!(good > held - 0.4 && (-0.5..2.0).contains(&(bad - expected)), "{ranking}");
        }
    }
    assert!(folder.read("c.svg").contains("b*(2*a + b)"));
}
