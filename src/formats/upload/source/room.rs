//! The bytes that one file may unpack to.

use std::cell::{Cell, RefCell};

use crate::error::{Code, Error, Result};
use crate::formats::upload::options::Options;
use crate::quota::Share;

/// The quota is shared among threads, so it is asked only after so many more bytes.
const STEP: usize = 64 << 10;

pub struct Room {
    limit: usize,
    used: Cell<usize>,
    share: Option<RefCell<Share>>,
}

impl Room {
    pub fn new(options: &Options) -> Self {
        let share = options.quota.as_ref().map(|quota| RefCell::new(quota.take_anyway(0)));
        // Places in a file, and cells in a table, are counted in 32 bits.
        Self { limit: options.max_bytes.min(u32::MAX as usize), used: Cell::new(0), share }
    }

    pub fn left(&self) -> usize {
        self.limit - self.used.get()
    }

    /// Comes before the bytes are held. They count until the whole file is read.
    pub fn take(&self, bytes: usize) -> Result<()> {
        if bytes > self.left() {
            return Err(self.refusal());
        }
        self.used.set(self.used.get() + bytes);
        match self.share.as_ref().map(RefCell::borrow_mut) {
            Some(mut share) if self.used.get() > share.amount() + STEP => {
                share.resize(self.used.get())
            }
            _ => Ok(()),
        }
    }

    pub fn refusal(&self) -> Error {
        Code::LimitExceeded.because(format!(
            "the file unpacks to more than {} bytes; send the items in several files, or raise \
             --max-body-bytes",
            self.limit
        ))
    }
}
