//! Exact kinetic Monte Carlo for motors on a filament that bind from a finite pool.
//!
//! Time is in units of 1/p. [`engine`] runs any [`track`] in continuous time, with a well-mixed or
//! a [`brownian`] pool. [`lanes`] runs many well-mixed parameter points at once, for sweeps.
//!
//! Whatever can take long works to a budget and returns, so that the caller can look for Ctrl-C.
//! Where a run pauses never changes its result.

pub mod brownian;
pub mod engine;
mod growing;
pub mod lanes;
mod lattice;
pub mod measurement;
#[cfg(feature = "python")]
mod python;
pub mod rates;
pub mod statistics;
pub mod streams;
pub mod track;

/// An argument that no engine can run with.
#[derive(Debug, thiserror::Error)]
#[error("invalid engine input: {0}")]
pub struct Invalid(&'static str);

fn require(ok: bool, rule: &'static str) -> Result<(), Invalid> {
    ok.then_some(()).ok_or(Invalid(rule))
}

fn require_time(time: f64) -> Result<(), Invalid> {
    require(time >= 0.0 && time.is_finite(), "times must be finite and not negative")
}

/// Work left before the next pause, in units of about one hop.
pub type Budget = i64;
