//! The links of a fixed lag, at a cost for each row that does not depend on the lag.
//!
//! It is a queue of two stacks. Each link in the older part has been joined to all the later ones
//! of that part, and the newer part is also kept as one link. Nothing is ever taken out of a product.

use std::collections::VecDeque;

use super::algebra::{Algebra, Belief, Link};
use super::linking::Linking;
use super::turns::Replay;
use crate::error::Result;
use crate::model::Row;
use crate::scalar::Real;

pub struct Window<T: Real> {
    /// The filter at the last row that has been read.
    filter: Box<dyn Linking<T>>,
    /// One for each row that has been read and not yet given.
    links: VecDeque<Link<T>>,
    older: usize,
    newer: Link<T>,
    /// The number of those rows up to the last one that is not plain.
    unreached: usize,
    spare: Vec<Link<T>>,
    work: Link<T>,
    standard: Belief<T>,
    scratch: (Replay<T>, Algebra<T>),
}

impl<T: Real> Window<T> {
    pub fn new(filter: Box<dyn Linking<T>>, n: usize) -> Self {
        Self {
            filter,
            links: VecDeque::new(),
            older: 0,
            newer: Link::identity(n),
            unreached: 0,
            spare: Vec::new(),
            work: Link::identity(n),
            standard: Belief::standard(n),
            scratch: (Replay::new(n), Algebra::of_links(n)),
        }
    }

    pub fn push(&mut self, row: &Row) -> Result<()> {
        self.filter.advance(row)?;
        let mut link = self.spare.pop().unwrap_or_else(|| self.work.clone());
        let (replay, algebra) = &mut self.scratch;
        if !self.filter.is_plain() {
            self.unreached = self.links.len() + 1;
        }
        // No row that is waiting needs the link of the first.
        match self.filter.is_plain() && !self.links.is_empty() {
            true => self.filter.link((replay, algebra), &mut link),
            false => link.reset(),
        }
        if self.links.len() == self.older {
            self.newer.gain.entries_mut().copy_from_slice(link.gain.entries());
            self.newer.rest.copy(&link.rest);
        } else {
            algebra.join(&self.newer, &link, &mut self.work);
            std::mem::swap(&mut self.newer, &mut self.work);
        }
        self.links.push_back(link);
        Ok(())
    }

    /// Gives the belief at the oldest row, if links reach it, and forgets that row.
    pub fn next(&mut self, belief: &mut Belief<T>) -> bool {
        let algebra = &mut self.scratch.1;
        self.spare.extend(self.links.pop_front());
        if self.older == 0 {
            for i in (1..self.links.len()).rev() {
                algebra.join(&self.links[i - 1], &self.links[i], &mut self.work);
                std::mem::swap(&mut self.links[i - 1], &mut self.work);
            }
            self.older = self.links.len();
        } else {
            self.older -= 1;
        }
        if self.unreached > 0 {
            self.unreached -= 1;
            return false;
        }
        belief.copy(&self.standard);
        let newer = (self.links.len() > self.older).then_some(&self.newer);
        for link in newer.into_iter().chain(self.links.front().filter(|_| self.older > 0)) {
            algebra.retreat(link, belief, &mut self.work.rest);
            std::mem::swap(belief, &mut self.work.rest);
        }
        true
    }
}
