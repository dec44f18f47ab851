//! Prints Markdown tables, leaving out those in which no row is selected, and sums up the run.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::settings;

const MISSED: &str = " **missed**";

#[derive(Default)]
struct Report {
    /// Lines that wait for the first row below them.
    heading: String,
    rows: usize,
    missed: usize,
    failed: usize,
}

thread_local! {
    static REPORT: RefCell<Report> = RefCell::default();
}

/// What follows a target in its cell.
pub fn mark(met: bool) -> &'static str {
    if met { "" } else { MISSED }
}

/// The cell for the least ratio that a row should reach.
pub fn verdict(target: Option<f64>, ratio: f64) -> String {
    target.map_or(String::new(), |target| format!("{target:.2}{}", mark(ratio >= target)))
}

/// A panic costs only its own rows. Its message is on the standard error.
fn survive<T>(work: impl FnOnce() -> T) -> Option<T> {
    let result = catch_unwind(AssertUnwindSafe(work)).ok();
    REPORT.with_borrow_mut(|report| report.failed += usize::from(result.is_none()));
    result
}

pub fn section(name: &str, run: fn()) {
    REPORT.with_borrow_mut(|report| report.heading = format!("\n## {name}\n\n"));
    survive(run);
}

/// Adds a line above the section's first row.
pub fn heading(line: &str) {
    REPORT.with_borrow_mut(|report| report.heading += &format!("{line}\n"));
}

/// If the leading cells are selected, prints them with those that `measure` returns.
pub fn row(leading_cells: &str, measure: impl FnOnce() -> String) {
    let leading_cells = format!("| {leading_cells} |");
    if !settings::selects(&leading_cells) {
        return;
    }
    print!("{}", REPORT.with_borrow_mut(|report| std::mem::take(&mut report.heading)));
    let figures = survive(measure).unwrap_or_else(|| "**failed**".into());
    println!("{leading_cells} {figures} |");
    REPORT.with_borrow_mut(|report| {
        report.rows += 1;
        report.missed += usize::from(figures.contains(MISSED));
    });
}

/// An error unless there were rows, and all of them ran.
pub fn finish() -> Result<(), String> {
    let Report { rows, missed, failed, .. } = REPORT.take();
    println!("\n{rows} rows, {missed} missed");
    match (rows, failed) {
        (0, 0) => Err("no row of these sections matches ONLY".into()),
        (_, 0) => Ok(()),
        _ => Err(format!("{failed} rows or sections failed")),
    }
}
