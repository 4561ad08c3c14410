//! The matrices and functions of a file together: which it has, and the sizes that they must share.

use super::function::{self, noise_size};
use super::matrix::{Size, Written};
use super::observed::Observations;
use super::scope::{Context, Scope};
use super::states::States;
use crate::error::Result;
use crate::input::document::Document;
use crate::model::MAX_DIMENSION;
use crate::tape::Id;

/// Each takes dozens of products of dense matrices in double-double.
const MOST_CONTINUOUS: usize = 200;
const MOST_STATIONARY: usize = 400;

/// Each of the right shape. Where the file has none, or a function stands in, a matrix is zero.
pub(super) struct Matrices {
    pub states: States,
    pub f: Written,
    pub b: Written,
    pub c: Written,
    pub g: Option<Written>,
    pub q: Written,
    pub h: Written,
    pub d: Written,
    pub r: Written,
    pub x0: Written,
    pub p0: Written,
    pub stationary: Vec<usize>,
    pub interval: Option<Written>,
    /// f and h, each with the size of the noise that it takes.
    pub motion: Option<(Written, Option<Size>)>,
    pub sensor: Option<(Written, Option<Size>)>,
    pub observations: usize,
}

/// The keys of the transition and its noise: A and Qc, or F and Q.
fn transition_keys(scope: &Scope) -> Result<[&'static str; 2]> {
    let has = |key: &&str| scope.document.get(key).is_some();
    match (["A", "Qc"].into_iter().find(has), ["F", "f", "Q"].into_iter().find(has)) {
        (None, _) => Ok(["F", "Q"]),
        (Some(_), None) => Ok(["A", "Qc"]),
        (Some(key), Some(other)) => Err(scope.document.key_error(
            key,
            format!(
                "A and Qc stand together in place of F and Q, so `{key}` cannot go with `{other}`"
            ),
        )),
    }
}

fn require_keys(document: &Document, [f_key, q_key]: [&str; 2], inputs: usize) -> Result<()> {
    let has = |key| document.get(key).is_some();
    let required = [(f_key, "f"), (q_key, q_key), ("H", "h"), ("R", "R"), ("P0", "P0")];
    if let Some((key, _)) = required.into_iter().find(|&(key, other)| !has(key) && !has(other)) {
        return Err(document.missing(key));
    } else if has("B") && inputs == 0 {
        return Err(document.key_error("B", "B needs `inputs`, the data columns that hold u"));
    } else if !has("B") && inputs > 0 {
        return Err(document.key_error("inputs", "`inputs` needs a matrix B"));
    }
    Ok(())
}

fn check_size(document: &Document, Size { count, key }: Size) -> Result<()> {
    let problem = match count {
        0 => "is empty".into(),
        1..=MAX_DIMENSION => return Ok(()),
        _ => format!("is longer than the limit of {MAX_DIMENSION}"),
    };
    Err(document.key_error(key, format!("`{key}` {problem}")))
}

/// dt, for a model in continuous time.
fn interval(scope: &mut Scope, line: usize) -> Result<Written> {
    let dt = scope.knows("dt").then(|| scope.named("dt", Context::Matrix)).transpose()?;
    let problem =
        "A and Qc need dt: add time = \"<its header>\", or give dt a value under [parameters]";
    let dt = dt.and_then(|dt| dt.scalar()).ok_or_else(|| scope.document.error_on(line, problem))?;
    Ok(Written::single("dt", line, dt))
}

impl Matrices {
    pub fn read(
        scope: &mut Scope,
        (states, observations): (Option<States>, Option<&Observations>),
        inputs: usize,
    ) -> Result<Self> {
        let (document, [f_key, q_key]) = (scope.document, transition_keys(scope)?);
        require_keys(document, [f_key, q_key], inputs)?;
        // This is the order of `Model::variables`.
        let mut all = [const { None }; 10];
        for (written, key) in
            all.iter_mut().zip(["x0", "c", "d", f_key, "B", "G", q_key, "H", "R", "P0"])
        {
            *written = Written::read(scope, key)?;
        }
        let [x0, c, d, f, b, g, q, h, r, p0] = all;

        // A single entry fits any size, so the first key that has a size of its own decides.
        let rows = |matrix: &Option<Written>| matrix.as_ref().and_then(Written::rows);
        let columns = |matrix: &Option<Written>| matrix.as_ref().and_then(Written::columns);
        let size = |count: usize, key| Size { count, key };
        let named = observations.map(|all| size(all.0.len(), "observations"));
        let items =
            |value| document.items("f", value).map(|items| size(items.map_or(1, <[_]>::len), "f"));
        let n = [
            states.as_ref().map(|states| size(states.manifold.dimension, "states")),
            rows(&f),
            columns(&h),
            rows(&x0),
            rows(&p0),
            rows(&g),
            rows(&b),
            rows(&c),
            document.get("f").map(items).transpose()?,
            rows(&q).filter(|_| columns(&g).is_none()),
            named.or(rows(&r)).or(rows(&d)),
            b.as_ref().map(|_| size(inputs, "inputs")),
        ];
        let n = n.into_iter().flatten().next().unwrap_or(size(1, f_key));
        [n].into_iter().chain(named).try_for_each(|size| check_size(document, size))?;
        let is_named = states.is_some();
        let states = states.unwrap_or_else(|| States::numbered(n.count));
        if !is_named {
            scope.add_states(&states)?;
        }
        let (motion, sensor) = (function::read(scope, "f", "F")?, function::read(scope, "h", "H")?);
        let m = named.or(rows(&h)).or(rows(&sensor)).unwrap_or(n);
        let motion = motion.map(|f| f.into_point(scope, &states, n)).transpose()?;
        let sensor = sensor.map(|h| h.sized(scope, m, None)).transpose()?;
        let (w, v) = (noise_size(scope, "f", rows(&q))?, noise_size(scope, "h", rows(&r))?);
        let noises = w.or(columns(&g)).unwrap_or(n);

        let x0 = x0
            .unwrap_or_else(|| Written::single("x0", 0, Id::ZERO))
            .into_point(scope, &states, n)?;
        let sized = |key, written: Option<Written>, rows: Size, columns: Option<Size>| match written
        {
            Some(written) => written.sized(scope, rows, columns),
            None => Ok(Written::zeros(key, rows.count, columns.map_or(1, |size| size.count))),
        };
        let mut matrices = Self {
            c: sized("c", c, n, None)?,
            d: sized("d", d, m, None)?,
            f: sized("F", f, n, Some(n))?,
            b: sized("B", b, n, Some(size(inputs, "inputs")))?,
            g: (g.is_some() || w.is_some()).then(|| sized("G", g, n, Some(noises))).transpose()?,
            q: sized(q_key, q, noises, Some(noises))?,
            h: sized("H", h, m, Some(n))?,
            r: sized("R", r, v.unwrap_or(m), v.or(Some(m)))?,
            p0: sized("P0", p0, n, Some(n))?,
            x0,
            states,
            stationary: Vec::new(),
            interval: None,
            motion: motion.map(|f| (f, w)),
            sensor: sensor.map(|h| (h, v)),
            observations: m.count,
        };
        matrices.interval = (f_key == "A").then(|| interval(scope, matrices.f.line)).transpose()?;
        matrices.stationary = matrices.p0.take_stationary(&scope.tape);
        matrices.check_limits(document)?;
        matrices.check_rotations(scope).map(|()| matrices)
    }

    /// Those of a stationary start and of continuous time.
    fn check_limits(&self, document: &Document) -> Result<()> {
        let (n, stationary) = (self.states.manifold.dimension, self.stationary.len());
        let (key, problem) = if self.motion.is_some() && stationary > 0 {
            ("P0", "a stationary start needs F or A, not f".into())
        } else if self.interval.is_some() && n > MOST_CONTINUOUS {
            ("A", format!("{n} states are in continuous time; the limit is {MOST_CONTINUOUS}"))
        } else if stationary > MOST_STATIONARY {
            ("P0", format!("{stationary} states are stationary; the limit is {MOST_STATIONARY}"))
        } else {
            return Ok(());
        };
        Err(document.key_error(key, problem))
    }

    /// A matrix cannot act on a rotation, only leave it alone.
    fn check_rotations(&self, scope: &Scope) -> Result<()> {
        let manifold = &self.states.manifold;
        for i in (0..manifold.dimension).filter(|&i| manifold.rotation_at(i).is_some()) {
            let touching = |matrix: &Written, [in_row, in_column]: [bool; 2]| {
                let entries = matrix.entries.iter().filter(|(id, _)| *id != Id::ZERO);
                let entries = entries
                    .filter(|(_, at)| (in_row && at.row == i) || (in_column && at.column == i));
                Vec::from_iter(entries.map(|(id, at)| (*id, at.row, at.column)))
            };
            let keeps = self.motion.is_none() && self.interval.is_none();
            let kept = Vec::from_iter(keeps.then_some((Id::ONE, i, i)));
            let rules = [
                (&self.f, [true, true], kept, 'f'),
                (&self.b, [true, false], Vec::new(), 'f'),
                (&self.c, [true, false], Vec::new(), 'f'),
                (&self.h, [false, true], Vec::new(), 'h'),
            ];
            for (matrix, lines, allowed, function) in rules {
                if touching(matrix, lines) != allowed {
                    let (key, name) = (matrix.key, &self.states.errors()[i]);
                    let problem = format!(
                        "{key} acts on `{name}`, which is of a rotation; only {function} can"
                    );
                    return Err(scope.document.error_on(matrix.line, problem));
                }
            }
        }
        Ok(())
    }
}
