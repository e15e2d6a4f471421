//! How many connections and feeds the limit on open files leaves room for.
//!
//! A server that runs out of descriptors can neither accept a probe nor open its store's files, so
//! it refuses requests before that.

/// For the store, its connections to PostgreSQL, the runtime and the standard streams.
const RESERVED_FILES: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub open_files: usize,
    /// The connections that are served in full.
    pub connections: usize,
    /// The further ones, on which a probe is answered and anything else is refused.
    pub spare_connections: usize,
    /// How many of `connections` may be feeds, which never end by themselves.
    pub feeds: usize,
}

impl Capacity {
    pub fn of_this_process(forwards: bool) -> Self {
        #[cfg(unix)]
        let limit = rlimit::Resource::NOFILE.get_soft().ok().and_then(|it| it.try_into().ok());
        #[cfg(not(unix))]
        let limit = None;
        Self::within(limit.unwrap_or(usize::MAX), forwards)
    }

    fn within(open_files: usize, forwards: bool) -> Self {
        let sockets = open_files - RESERVED_FILES.min(open_files / 2);
        let spare_connections = (sockets / 6).clamp(1, 256);
        // A node that forwards also holds a connection to the owner, and keeps idle ones for later.
        let sockets_each = if forwards { 3 } else { 1 };
        let connections = sockets.saturating_sub(spare_connections) / sockets_each;
        Self { open_files, connections, spare_connections, feeds: connections - connections / 4 }
    }

    /// The connections to one other node that may lie idle. Those to four nodes fit in full.
    pub fn idle_connections_to_a_node(&self) -> usize {
        self.connections / 4
    }

    /// Says why no more than `most` of something are taken.
    pub fn explain(&self, most: usize, what: &str) -> String {
        format!(
            "the limit of {} open files (ulimit -n) leaves room for {most} {what} at once",
            self.open_files
        )
    }
}
