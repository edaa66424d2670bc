//! The private module `lotwise._core`: arrays in, tuples out.

mod convert;

use std::time::{Duration, Instant};

use lotwise_core as core;
use pyo3::prelude::*;

use convert::{Argument, Goal, Outcome, Statement, input_error, read};

const REPORT_INTERVAL: Duration = Duration::from_millis(40);

#[pyclass(frozen, module = "lotwise._core")]
struct Model(core::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python<'_>, columns: Argument<'_, '_>, terms: Argument<'_, '_>) -> PyResult<Self> {
        let account = convert::account(&read(columns)?, read(terms)?).map_err(input_error)?;
        let model = py.detach(|| core::Model::new(account)).map_err(input_error)?;
        Ok(Self(model))
    }

    #[getter]
    fn wealth(&self) -> f64 {
        self.0.wealth()
    }

    fn statement(&self, positions: Argument<'_, '_>) -> PyResult<Statement> {
        let positions: Vec<core::Position> = read(positions)?;
        Ok(convert::statement(self.0.statement(&positions).map_err(input_error)?))
    }
}

/// Solves the jobs in turn, taking the GIL only to call `hook` about 25 times a second.
#[pyfunction]
fn solve(
    py: Python<'_>,
    jobs: Argument<'_, '_>,
    solver: Argument<'_, '_>,
    hook: Option<Py<PyAny>>,
) -> PyResult<Vec<Outcome>> {
    let jobs: Vec<(Py<Model>, Goal)> = read(jobs)?;
    let solver = convert::solver(read(solver)?)?;
    py.detach(|| {
        let mut last_report = Instant::now();
        let solve_one = |(model, goal): &(Py<Model>, Goal)| {
            let mut heard = Ok(());
            let outcome =
                core::solve(&model.get().0, convert::objective(*goal)?, &solver, &mut |now| {
                    if last_report.elapsed() >= REPORT_INTERVAL {
                        heard = report(hook.as_ref(), now);
                        last_report = Instant::now();
                    }
                    heard.is_ok()
                });
            heard?;
            Ok(convert::outcome(outcome.map_err(input_error)?))
        };
        jobs.iter().map(solve_one).collect()
    })
}

/// Lets Python run its signal handlers and the caller's hook. An exception ends the solve.
fn report(hook: Option<&Py<PyAny>>, now: core::Progress) -> PyResult<()> {
    Python::attach(|py| {
        py.check_signals()?;
        let arguments = (now.step, now.seconds, now.objective, now.bound);
        hook.map_or(Ok(()), |hook| hook.call1(py, arguments).map(drop))
    })
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Model>()?;
    module.add_function(wrap_pyfunction!(solve, module)?)
}
