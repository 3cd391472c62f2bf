//! The Python binding, `motorjam._engine`. Its stub is `python/motorjam/_engine.pyi`.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::depythonize;

use crate::engine::{Driver, Engine, Schedule};
use crate::events::Events;
use crate::lanes::{Instructions, Tries};
use crate::statistics::{Estimate, Estimates, Observable};
use crate::streams::Seed;
use crate::{Budget, Invalid, lanes};

/// About 10 ms of work, and 100 ms where every hop misses the cache.
const SLICE: Budget = 1 << 20;

impl From<Invalid> for PyErr {
    fn from(error: Invalid) -> Self {
        PyValueError::new_err(error.to_string())
    }
}

/// Run `work` without the GIL. A panic becomes an ordinary exception: PyO3's own is a
/// `BaseException`, which would hang a Dask worker.
fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    py.detach(|| catch_unwind(AssertUnwindSafe(work))).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        PyRuntimeError::new_err(format!("a bug in the motorjam engine: {text}"))
    })
}

#[pyclass(name = "Engine", module = "motorjam._engine")]
struct PyEngine(Box<dyn Engine>);

impl PyEngine {
    /// Between slices Python sees Ctrl-C, and `on_time` is told the time and may raise.
    fn drive<T: Send>(
        &mut self,
        on_time: &Bound<'_, PyAny>,
        work: impl FnOnce(Driver<PyErr>) -> PyResult<T> + Send,
    ) -> PyResult<T> {
        let tell = on_time.as_unbound();
        let mut pause = |time| Python::attach(|py| tell.call1(py, (time,)).and(py.check_signals()));
        detached(on_time.py(), || work(Driver::new(&mut *self.0, SLICE, &mut pause)))?
    }

    /// What only one trajectory has.
    fn one(&self) -> Result<&Events, Invalid> {
        (&*self.0 as &dyn Any).downcast_ref().ok_or(Invalid("lanes are only read as their mean"))
    }

    fn one_mut(&mut self) -> Option<&mut Events> {
        (&mut *self.0 as &mut dyn Any).downcast_mut()
    }
}

#[pymethods]
impl PyEngine {
    #[new]
    #[pyo3(signature = (process, seed, *, initial=None, tries=None, replicas=1, labelled=false, portable=false))]
    fn new(
        process: &Bound<'_, PyAny>,
        seed: (u64, u64),
        initial: Option<&[u8]>,
        tries: Option<(f64, f64)>,
        replicas: usize,
        labelled: bool,
        portable: bool,
    ) -> PyResult<Self> {
        let (py, process) = (process.py(), depythonize(process)?);
        let seed = Seed { seed: seed.0, replica: seed.1 };
        let with = if portable { Instructions::PORTABLE } else { Instructions::best() };
        let initial = initial.unwrap_or_default();
        let engine = detached(py, || match tries {
            Some((anywhere, at_each_end)) => {
                lanes::of_points(process, Tries { anywhere, at_each_end }, initial, seed, with)
            }
            None if replicas > 1 => lanes::of_replicas(process, replicas, initial, seed, with),
            None => Ok(Box::new(Events::new(process, initial, seed, labelled)?) as Box<dyn Engine>),
        });
        Ok(Self(engine??))
    }

    fn advance(&mut self, span: f64, on_time: &Bound<'_, PyAny>) -> PyResult<()> {
        // In a box the free motors have no common time inside a leg, so an interrupt goes back.
        let before = self.one().ok().filter(|one| one.reservoir().is_some()).cloned();
        self.drive(on_time, |mut driver| driver.advance(span)).inspect_err(|_| {
            if let Some(one) = self.one_mut() {
                before.into_iter().for_each(|before| *one = before);
                one.settle();
            }
        })
    }

    fn change(&mut self, process: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, process) = (process.py(), depythonize(process)?);
        Ok(detached(py, || self.0.change(process))??)
    }

    fn observe<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let found = PyDict::new(py);
        for Observable { name, sums, exposures } in detached(py, || self.0.observe())? {
            found.set_item(name, (sums.into_pyarray(py), exposures.into_pyarray(py)))?;
        }
        Ok(found)
    }

    fn look<'py>(
        &mut self,
        span: f64,
        on_time: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(self.drive(on_time, |mut driver| driver.look(span))?.into_pyarray(on_time.py()))
    }

    #[pyo3(signature = (schedule, on_time, *, motion=false))]
    fn measure<'py>(
        &mut self,
        schedule: (f64, f64, f64, bool),
        on_time: &Bound<'py, PyAny>,
        motion: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let ((burn_in, duration, stride, watched), py) = (schedule, on_time.py());
        let schedule = Schedule { burn_in, duration, stride, watched, motion };
        let report = self.drive(on_time, |mut driver| driver.measure(schedule))?;
        let found = PyDict::new(py);
        for Estimates { name, estimates, exposures } in report {
            let part = |of: fn(&Estimate) -> f64| PyArray1::from_iter(py, estimates.iter().map(of));
            let parts = [part(|e| e.mean), part(|e| e.error), part(|e| e.correlation)];
            found.set_item(name, (parts, exposures.into_pyarray(py)))?;
        }
        Ok(found)
    }

    #[getter]
    fn time(&self) -> f64 {
        self.0.time()
    }

    fn reset_time(&mut self) {
        self.one_mut().into_iter().for_each(Events::reset_time);
    }

    fn to_bytes(&self) -> PyResult<Vec<u8>> {
        postcard::to_allocvec(self.one()?).map_err(|e| PyRuntimeError::new_err(e.to_string()))
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> PyResult<Self> {
        let engine = postcard::from_bytes(bytes).ok().filter(Events::is_sound);
        Ok(Self(Box::new(engine.ok_or(Invalid("these bytes are not an engine's"))?)))
    }

    #[getter]
    fn sites(&self) -> PyResult<usize> {
        Ok(self.one()?.sites())
    }

    #[getter]
    fn free_motors(&self) -> PyResult<f64> {
        Ok(self.one()?.free_motors())
    }

    fn occupancy<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u8>>> {
        Ok(self.one()?.occupancy().into_pyarray(py))
    }

    fn labels<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u64>>> {
        Ok(self.one()?.labels().into_pyarray(py))
    }

    fn positions<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let positions = self.one()?.reservoir().map(|pool| pool.positions());
        Ok(positions.unwrap_or_default().into_pyarray(py))
    }
}

#[pymodule]
mod _engine {
    #[pymodule_export]
    use super::PyEngine;

    #[pymodule_export]
    const BINS: usize = crate::events::BINS;
    #[pymodule_export]
    const NO_EXPOSURE: f64 = crate::statistics::NO_EXPOSURE;
    #[pymodule_export]
    const SPANS: u64 = crate::engine::SPANS;
    #[pymodule_export]
    const MAX_LANES: usize = crate::lanes::MAX_LANES;
}
