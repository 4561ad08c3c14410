//! A thread that turns numbers into text, which takes about as long as filtering them.

use std::io;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{Builder, JoinHandle};

use crate::report::records::Records;

use crate::cli::output::Output;

/// A block is handed over once it holds this many bytes.
const BLOCK_BYTES: usize = 1 << 15;

/// The most blocks that wait for the thread.
const BACKLOG: usize = 8;

pub struct Table {
    pub columns: Vec<String>,
    pub has_time: bool,
    /// Among the numbers of a line, the places at which NaN is printed rather than left empty.
    pub shows_nan: std::ops::Range<usize>,
    pub json: bool,
}

#[derive(Default)]
struct Block {
    /// Each line's step, and where its time and its numbers end.
    lines: Vec<[usize; 3]>,
    times: String,
    numbers: Vec<f64>,
}

pub struct Printer {
    block: Block,
    sender: SyncSender<Block>,
    thread: JoinHandle<io::Result<Output>>,
}

impl Printer {
    pub fn start(mut output: Output, table: Table) -> io::Result<Self> {
        let (sender, blocks) = sync_channel(BACKLOG);
        let thread = Builder::new().spawn(move || {
            let mut records = Records::new(&mut output, &table.columns, table.json);
            blocks.iter().try_for_each(|block| table.print(&block, &mut records))?;
            records.finish().map(|()| output)
        })?;
        Ok(Self { block: Block::default(), sender, thread })
    }

    /// Adds the line whose numbers `fill` appends. After an error, `finish` has the cause.
    pub fn line(
        &mut self,
        k: usize,
        time: &str,
        fill: impl FnOnce(&mut Vec<f64>),
    ) -> io::Result<()> {
        let Block { lines, times, numbers } = &mut self.block;
        fill(numbers);
        times.push_str(time);
        lines.push([k, times.len(), numbers.len()]);
        if size_of_val(&numbers[..]) + times.len() < BLOCK_BYTES {
            return Ok(());
        }
        let next = Block {
            lines: Vec::with_capacity(lines.len()),
            times: String::with_capacity(times.len()),
            numbers: Vec::with_capacity(numbers.len()),
        };
        let full = std::mem::replace(&mut self.block, next);
        self.sender.send(full).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    /// Waits for every line to be written.
    pub fn finish(self) -> io::Result<Output> {
        // The thread takes no more only if it has failed, which joining it reports.
        drop(self.sender.send(self.block));
        drop(self.sender);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Table {
    fn print(&self, block: &Block, records: &mut Records<&mut Output>) -> io::Result<()> {
        let (mut time, mut first) = (0, 0);
        for &[k, time_end, end] in &block.lines {
            records.integer(k);
            if self.has_time {
                records.text(&block.times[time..time_end]);
            }
            for (place, &value) in block.numbers[first..end].iter().enumerate() {
                match self.shows_nan.contains(&place) {
                    true => records.number(value),
                    false => records.optional(value),
                }
            }
            records.end_record()?;
            (time, first) = (time_end, end);
        }
        Ok(())
    }
}
