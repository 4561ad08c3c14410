//! What is wrong with a file, and files that describe too much.

use kalmanac::Model;

use super::lines;

#[test]
fn an_error_gives_the_line_the_definition_and_both_shapes() {
    let states = "states = [{ name = 'p', size = 2 }, { name = 'q', rotation = true }]; Q = 1; R = 1; P0 = 1";
    for (keys, words) in [
        (
            "F = 1; h = 'a'; [define]; a = 'b'; b = 'p + [1, 2, 3]'",
            &["line 9", "`b`", "2 × 1 and 3 × 1"][..],
        ),
        (
            "F = 1; h = 'p'; [define]; unused = 'eye(2) * eye(3)'",
            &["line 8", "`unused`", "2 × 2 and 3 × 3"],
        ),
        ("F = 1; h = 'p'; [define]; a = 'b'; b = '1 + c'; c = [1, 'b']", &["line 9", "b → c → b"]),
        ("f = ['stack(p, 1)', 'q']; h = 'p'", &["line 5", "f[1] is 3 × 1", "`p` is 2 × 1"]),
        ("f = ['p', '[1, 0, 0, 0]']; h = 'p'", &["line 5", "a rotation for `q`"]),
        ("F = 1; h = 'q'", &["line 6", "h[1]", "a rotation"]),
        ("F = 'eye(4)'; h = 'p'", &["line 5", "5 × 5, but is 4 × 4"]),
        ("F = 0.5; h = 'p'", &["line 5", "`q_1`"]),
        ("F = 1; H = [1, 0, 0, 1, 0]", &["line 6", "`q_2`"]),
        ("F = 1; h = 'p'; G = 'g'; define.g = 'p[1]'", &["line 8", "`p` is a state"]),
        ("F = 1; h = 'interp(p[1], [0, 2, 1], [1, 2, 3])'", &["line 6", "knot 3 is 1"]),
        ("F = 1; h = 'p'; after_update.p = 0", &["line 7", "`p` is 2 × 1", "a scalar"]),
        ("F = 1; h = 'p'; truth.p = 'a'", &["line 7", "2 × 1, but has 1 column"]),
        ("A = 0; h = 'p'", &["line 5", "`A` cannot go with `Q`"]),
        ("F = 1; h = 'p'; parameters.a = { value = 2, max = 1 }", &["line 7", "above its max"]),
        ("F = 1; h = 'p'; [define]; x0 = 1", &["line 8", "must come before [define]"]),
    ] {
        let error = Model::from_toml(&lines(&format!("{states}; {keys}"))).unwrap_err().to_string();
        assert!(words.iter().all(|word| error.contains(word)), "{keys}: {error}");
    }
}

/// `count` definitions, each made from the one before by `step`, in which @ stands for that one.
fn chain(first: &str, step: &str, count: usize) -> Result<Model, String> {
    let link = |i: usize| format!("d{} = '{}'\n", i + 1, step.replace('@', &format!("d{i}")));
    let links: String = (0..count).rev().map(link).collect();
    let text = format!(
        "F = 1\nQ = 1\nR = 1\nP0 = 1\nh = 'norm(d{count})'\n[define]\nd0 = '{first}'\n{links}"
    );
    Model::from_toml(&text).map_err(|error| error.to_string())
}

#[test]
fn a_short_file_cannot_describe_a_huge_computation() {
    for (first, step) in
        [("x1", "stack(@, @)"), ("[[x1, 1], [2, k]]", "kron(@, @)"), ("[x1, k]", "conv(@, @)")]
    {
        let error = chain(first, step, 60).unwrap_err();
        assert!(
            error.contains("larger than the limit") && error.contains("the definition of `d"),
            "{error}"
        );
    }
    // What is shared is recorded once, however deep.
    assert_eq!(chain("x1", "sin(@) + @*@", 10_000).unwrap().state_count(), 1);
}
