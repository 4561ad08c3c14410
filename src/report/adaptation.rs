//! What `--adapt` and `--gate` add to the figure.

use nalgebra::DMatrix;

use super::plot::{Axis, Colour, Envelope, Layer, Panel};

/// The most variances of Q that get a panel, and again of R.
const MOST_PANELS: usize = 4;

#[derive(Default)]
pub struct Adaptation {
    variances: [Vec<Envelope>; 2],
    /// The NIS of the rows that were used, and of those that were rejected.
    nis: [Envelope; 2],
}

impl Adaptation {
    pub fn record_noise(&mut self, x: f64, noise: &[DMatrix<f64>; 2]) {
        for (envelopes, matrix) in self.variances.iter_mut().zip(noise) {
            envelopes.resize_with(matrix.nrows().min(MOST_PANELS), Envelope::default);
            envelopes.iter_mut().enumerate().for_each(|(i, one)| one.push(x, matrix[(i, i)]));
        }
    }

    pub fn record_gate(&mut self, x: f64, nis: f64, rejected: bool) {
        self.nis[usize::from(rejected)].push(x, nis);
    }

    pub fn panels(&self, x: &Axis) -> Vec<Panel> {
        let mut panels = Vec::new();
        for (name, envelopes) in ["Q", "R"].into_iter().zip(&self.variances) {
            for (i, envelope) in (1..).zip(envelopes) {
                let (label, line) =
                    (format!("{name}[{i}, {i}]"), Layer::line(envelope.points(), Colour::GREEN));
                panels.push(
                    Panel::new(format!("Noise {label}"), x.clone(), Axis::log(label)).with(line),
                );
            }
        }
        let [used, rejected] = self.nis.each_ref().map(Envelope::points);
        if !used.is_empty() || !rejected.is_empty() {
            let panel = Panel::new("The gate", x.clone(), Axis::log("NIS"))
                .with(Layer::points(used, Colour::GREY).labelled("used"))
                .with(Layer::failures(rejected, Colour::BLACK).labelled("rejected"));
            panels.push(panel);
        }
        panels
    }
}
