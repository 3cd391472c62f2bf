//! Exact kinetic Monte Carlo for motors on a filament that bind from a finite pool.
//!
//! Time is in units of 1/p. An [`engine`] runs a [`process`]: [`events`] runs one point of any, in
//! continuous time, and [`lanes`] runs many points or many replicas at once.
//!
//! Whatever can take long works to a budget and returns, so that the caller can look for Ctrl-C.
//! Where a run pauses never changes its result.

pub mod engine;
pub mod events;
mod junctions;
pub mod lanes;
pub mod motion;
pub mod process;
#[cfg(feature = "python")]
mod python;
pub mod rates;
pub mod statistics;
pub mod streams;

/// An argument that no engine can run with.
#[derive(Debug, thiserror::Error)]
#[error("invalid engine input: {0}")]
pub struct Invalid(&'static str);

fn require(ok: bool, rule: &'static str) -> Result<(), Invalid> {
    ok.then_some(()).ok_or(Invalid(rule))
}

/// Work left before the next pause, in units of about one hop.
pub type Budget = i64;
