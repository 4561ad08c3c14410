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
}

impl Block {
    fn joined(self, later: Self) -> Self {
        Self {
            first_step: self.first_step,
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
