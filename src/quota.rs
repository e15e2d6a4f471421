//! A limit on how much of something is in use, handed out in shares that return by themselves.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::error::{Error, Result};

#[derive(Debug)]
pub struct Quota {
    used: AtomicUsize,
    limit: usize,
    refusal: Error,
}

#[derive(Debug)]
pub struct Share {
    quota: Arc<Quota>,
    amount: usize,
}

impl Quota {
    pub fn new(limit: usize, refusal: Error) -> Arc<Self> {
        Arc::new(Self { used: AtomicUsize::new(0), limit, refusal })
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn refusal(&self) -> Error {
        self.refusal.clone()
    }

    pub fn take(self: &Arc<Self>, amount: usize) -> Result<Share> {
        let mut share = self.take_anyway(0);
        share.resize(amount).map(|()| share)
    }

    /// For what exists already, which a lowered limit must not lock away.
    pub fn take_anyway(self: &Arc<Self>, amount: usize) -> Share {
        self.used.fetch_add(amount, Relaxed);
        Share { quota: self.clone(), amount }
    }
}

impl Share {
    pub fn amount(&self) -> usize {
        self.amount
    }

    /// For what exists already; see [`Quota::take_anyway`].
    pub fn resize_anyway(&mut self, amount: usize) {
        if self.resize(amount).is_err() {
            *self = self.quota.take_anyway(amount);
        }
    }

    /// Shrinking always works.
    pub fn resize(&mut self, amount: usize) -> Result<()> {
        let Quota { used, limit, refusal } = &*self.quota;
        if amount < self.amount {
            used.fetch_sub(self.amount - amount, Relaxed);
        } else if amount > self.amount {
            let grow =
                |used: usize| used.checked_add(amount - self.amount).filter(|sum| sum <= limit);
            used.fetch_update(Relaxed, Relaxed, grow).map_err(|_| refusal.clone())?;
        }
        self.amount = amount;
        Ok(())
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.quota.used.fetch_sub(self.amount, Relaxed);
    }
}
