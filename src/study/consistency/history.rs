//! The NIS of a series of any length, in bounded memory.

/// Neighbouring blocks are merged once there are this many.
const MOST_BLOCKS: usize = 2048;

/// Consecutive rows that observed something.
#[derive(Clone, Copy)]
pub struct Block {
    pub first_step: usize,
    pub rows: usize,
    pub nis: f64,
    pub freedom: f64,
    /// The NIS and the degrees of freedom of the row that is furthest out.
    peak: (f64, f64),
}

impl Block {
    pub fn of_row(step: usize, nis: f64, freedom: f64) -> Self {
        Self { first_step: step, rows: 1, nis, freedom, peak: (nis, freedom) }
    }

    /// The row that is furthest out, as a block at the same step.
    pub fn peak(&self) -> Self {
        Self::of_row(self.first_step, self.peak.0, self.peak.1)
    }

    fn joined(self, later: Self) -> Self {
        // √χ² − √ν has nearly the same distribution for every ν (Fisher).
        let excess = |(nis, freedom): (f64, f64)| nis.sqrt() - freedom.sqrt();
        Self {
            first_step: self.first_step,
            peak: if excess(later.peak) > excess(self.peak) { later.peak } else { self.peak },
            rows: self.rows + later.rows,
            nis: self.nis + later.nis,
            freedom: self.freedom + later.freedom,
        }
    }
}

/// The sum of `blocks`, if there are any.
pub fn total(blocks: &[Block]) -> Option<Block> {
    blocks.iter().copied().reduce(Block::joined)
}

pub struct History {
    pub blocks: Vec<Block>,
    rows_per_block: usize,
}

impl History {
    pub fn new() -> Self {
        Self { blocks: Vec::new(), rows_per_block: 1 }
    }

    pub fn push(&mut self, row: Block) {
        match self.blocks.last_mut() {
            Some(last) if last.rows < self.rows_per_block => *last = last.joined(row),
            _ => {
                if self.blocks.len() == MOST_BLOCKS {
                    self.blocks = self.blocks.chunks(2).filter_map(total).collect();
                    self.rows_per_block *= 2;
                }
                self.blocks.push(row);
            }
        }
    }

    /// The first and the last third.
    pub fn thirds(&self) -> Option<(Block, Block)> {
        let (count, third) = (self.blocks.len(), (self.blocks.len() + 1) / 3);
        total(&self.blocks[..third]).zip(total(&self.blocks[count - third..]))
    }
}
