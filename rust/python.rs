//! The Python binding, `motorjam._engine`. Its stub is `python/motorjam/_engine.pyi`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use numpy::ndarray::Array3;
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::brownian::Geometry;
use crate::engine::Engine;
use crate::lanes::{Course, Instructions, Schedule};
use crate::measurement::{Measure, Measurement};
use crate::rates::{Point, Rates};
use crate::streams::Seed;
use crate::track::{Filament, Tip, Track};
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

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct NamedFilament {
    sites: usize,
    count: usize,
    alpha_inf: f64,
    beta: f64,
    hop: Vec<f64>,
}

/// The footprint and a tip's numbers are among those of the point.
fn track(point: &Point, filaments: Vec<NamedFilament>) -> Result<Track, Invalid> {
    let value = |name: &str| point.get(name).copied();
    let filaments =
        filaments.into_iter().map(|NamedFilament { sites, count, alpha_inf, beta, hop }| {
            Filament { sites, count, alpha: alpha_inf, beta, hop }
        });
    let tip = value("growth").zip(value("tubulin")).zip(value("most_sites"));
    let tip =
        tip.map(|((growth, tubulin), most)| Tip { growth, tubulin, most_sites: most as usize });
    Track::new(filaments.collect(), value("footprint").unwrap_or(1.0) as usize, tip)
}

#[pyclass(name = "Engine", module = "motorjam._engine")]
struct PyEngine(Engine);

#[pymethods]
impl PyEngine {
    #[new]
    #[pyo3(signature = (point, sites, seed, replica, geometry=None, *, filaments=None, labelled=false, skip_far=true))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python<'_>,
        point: Point,
        sites: usize,
        seed: u64,
        replica: u64,
        geometry: Option<(Vec<f64>, f64, f64)>,
        filaments: Option<Vec<NamedFilament>>,
        labelled: bool,
        skip_far: bool,
    ) -> PyResult<Self> {
        let geometry = geometry.map(|(edges, d, a)| Geometry::new(&edges, d, a, skip_far));
        let (rates, geometry) = (Rates::new(&point, sites)?, geometry.transpose()?);
        let track = filaments.map_or(Ok(Track::plain(&rates)), |named| track(&point, named))?;
        let build = || Engine::new(rates, track, geometry, Seed { seed, replica }, labelled);
        Ok(Self(detached(py, build)??))
    }

    /// `on_time` is told the time between slices.
    #[pyo3(signature = (span, on_time=None))]
    fn advance(
        &mut self,
        py: Python<'_>,
        span: f64,
        on_time: Option<Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        // In a box the free motors have no common time inside a leg, so an interrupt goes back.
        let before = self.0.reservoir().is_some().then(|| self.0.clone());
        self.0.start_leg(span)?;
        while !detached(py, || self.0.run(&mut SLICE.clone()))? {
            let told = on_time.as_ref().map(|tell| tell.call1((self.0.time(),))).transpose();
            if let Err(interrupt) = told.and_then(|_| py.check_signals()) {
                if let Some(before) = before {
                    self.0 = before;
                }
                self.0.settle();
                return Err(interrupt);
            }
        }
        Ok(())
    }

    fn to_bytes(&self) -> PyResult<Vec<u8>> {
        postcard::to_allocvec(&self.0).map_err(|error| PyRuntimeError::new_err(error.to_string()))
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> PyResult<Self> {
        let engine = postcard::from_bytes(bytes).ok().filter(Engine::is_sound);
        engine.map(Self).ok_or_else(|| PyValueError::new_err("these bytes are not an engine's"))
    }

    #[pyo3(signature = (burn_in, duration, *, traced=false))]
    fn measure(
        &self,
        py: Python<'_>,
        burn_in: f64,
        duration: f64,
        traced: bool,
    ) -> PyResult<PyMeasurement> {
        let measurement =
            detached(py, || Measurement::new(self.0.clone(), burn_in, duration, traced))??;
        Ok(PyMeasurement(Box::new(measurement)))
    }

    #[getter]
    fn time(&self) -> f64 {
        self.0.time()
    }

    #[getter]
    fn sites(&self) -> usize {
        self.0.sites()
    }

    #[getter]
    fn free_motors(&self) -> f64 {
        self.0.free_motors()
    }

    fn occupancy<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u8>> {
        self.0.occupancy().into_pyarray(py)
    }

    fn labels<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u64>> {
        self.0.labels().into_pyarray(py)
    }

    fn positions<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        self.0.reservoir().map(|pool| pool.positions()).unwrap_or_default().into_pyarray(py)
    }
}

fn instructions(portable: bool) -> Instructions {
    if portable { Instructions::Portable } else { Instructions::Best }
}

#[pyclass(name = "Replicas")]
struct PyReplicas(Box<dyn Course>);

#[pymethods]
impl PyReplicas {
    #[new]
    #[pyo3(signature = (point, sites, seed, replica, lanes, *, portable=false))]
    fn new(
        py: Python<'_>,
        point: Point,
        sites: usize,
        seed: u64,
        replica: u64,
        lanes: usize,
        portable: bool,
    ) -> PyResult<Self> {
        let (rates, seed) = (Rates::new(&point, sites)?, Seed { seed, replica });
        Ok(Self(detached(py, || lanes::course(rates, lanes, seed, instructions(portable)))??))
    }

    fn advance(&mut self, py: Python<'_>, span: f64) -> PyResult<()> {
        self.0.start_leg(span)?;
        while !detached(py, || self.0.run(SLICE))? {
            py.check_signals()?;
        }
        Ok(())
    }

    fn measure(&self, burn_in: f64, duration: f64, stride: f64) -> PyResult<PyMeasurement> {
        Ok(PyMeasurement(self.0.measure(Schedule { burn_in, duration, stride })?))
    }

    #[getter]
    fn free_motors(&self) -> f64 {
        self.0.free_motors()
    }

    fn occupancy<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(detached(py, || self.0.density())?.into_pyarray(py))
    }
}

#[pyclass(name = "Measurement")]
struct PyMeasurement(Box<dyn Measure>);

#[pymethods]
impl PyMeasurement {
    #[staticmethod]
    #[pyo3(signature = (points, sites, seed, replica, schedule, *, portable=false))]
    fn of_lanes(
        py: Python<'_>,
        points: Vec<Point>,
        sites: usize,
        seed: u64,
        replica: u64,
        schedule: (usize, f64, f64),
        portable: bool,
    ) -> PyResult<Self> {
        let points: Vec<_> =
            points.iter().map(|p| Rates::new(p, sites)).collect::<Result<_, _>>()?;
        let (tries, burn_in, duration) = schedule;
        let (seed, schedule) =
            (Seed { seed, replica }, Schedule { burn_in, duration, stride: 1.0 });
        let build =
            || lanes::measure_points(&points, tries, seed, schedule, instructions(portable));
        Ok(Self(detached(py, build)??))
    }

    fn run_slice(&mut self, py: Python<'_>) -> PyResult<bool> {
        detached(py, || self.0.run(SLICE))
    }

    fn extend(&mut self, py: Python<'_>, duration: f64) -> PyResult<()> {
        self.0 = detached(py, || self.0.sequel(duration))??;
        Ok(())
    }

    #[getter]
    fn progress(&self) -> f64 {
        self.0.progress()
    }

    fn trace<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.0.trace())
    }

    fn estimates<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let reports = detached(py, || self.0.reports())?;
        let arrays = PyDict::new(py);
        for (index, (name, first)) in reports[0].iter().enumerate() {
            let array =
                Array3::from_shape_fn((3, reports.len(), first.len()), |(part, point, i)| {
                    let estimate = reports[point][index].1[i];
                    [estimate.mean, estimate.error, estimate.correlation][part]
                });
            arrays.set_item(name, array.into_pyarray(py))?;
        }
        Ok(arrays)
    }
}

#[pymodule]
mod _engine {
    #[pymodule_export]
    use super::{PyEngine, PyMeasurement, PyReplicas};

    #[pymodule_export]
    const BINS: usize = crate::measurement::BINS;
    #[pymodule_export]
    const BLOCKS: u64 = crate::statistics::BLOCKS;
    #[pymodule_export]
    const TRACED: u64 = crate::measurement::TRACED;
    #[pymodule_export]
    const MAX_LANES: usize = crate::lanes::MAX_LANES;
}
