//! What a command prints when it is done, for people and as JSON.

use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::plumbing::failure::{Context, Exit, Failure, Result};

#[derive(Default)]
pub struct Report {
    pub text: String,
    pub json: Value,
    pub exit: Exit,
    /// What deserves a look even under `--quiet`.
    pub warnings: Vec<String>,
    /// Why some or all of the work was not done.
    pub error: Option<String>,
}

impl Report {
    pub fn new(lines: impl IntoIterator<Item = String>, json: Value) -> Self {
        Self { text: lines.into_iter().map(|line| line + "\n").collect(), json, ..Self::default() }
    }

    pub fn warning_of(self, warnings: impl IntoIterator<Item = String>) -> Self {
        Self { warnings: warnings.into_iter().collect(), ..self }
    }

    /// For work that was done only in part. Warnings that the failure repeats are dropped.
    pub fn ending_in(mut self, failure: Option<Failure>) -> Self {
        let Some(Failure { exit, message }) = failure else { return self };
        self.warnings.retain(|warning| !message.contains(warning));
        Self { exit, error: Some(message), ..self }
    }
}

impl From<Failure> for Report {
    fn from(failure: Failure) -> Self {
        Self::new([], json!({})).ending_in(Some(failure))
    }
}

/// How and where a report is printed.
#[derive(Clone, Copy)]
pub struct Printer {
    pub json: bool,
    pub quiet: bool,
    /// If so, the report goes to standard error.
    pub stdout_carries_data: bool,
}

impl Printer {
    pub fn print(self, report: Report) -> Exit {
        let exit = report.exit;
        let printed = if self.json { self.print_json(report) } else { self.print_text(report) };
        printed.map_or_else(
            |failure| {
                remark(&failure.message);
                failure.exit
            },
            |()| exit,
        )
    }

    fn print_json(self, Report { mut json, exit, warnings, error, .. }: Report) -> Result {
        if !warnings.is_empty() {
            json["warnings"] = json!(warnings);
        }
        if let Some(error) = error {
            if !self.stdout_carries_data {
                remark(&error);
            }
            json["error"] = json!(error);
            json["exit_code"] = json!(exit as u8);
        }
        write(&format!("{json:#}\n"), self.stdout_carries_data)
    }

    fn print_text(self, Report { text, exit, warnings, error, .. }: Report) -> Result {
        let silent = self.quiet && exit == Exit::Success;
        let written = if silent { Ok(()) } else { write(&text, self.stdout_carries_data || self.quiet) };
        warnings.iter().for_each(|warning| remark(&format!("warning: {warning}")));
        error.iter().for_each(|error| remark(error));
        written
    }
}

/// A reader that has seen enough, such as `head`, is no failure.
fn write(text: &str, to_stderr: bool) -> Result {
    let mut stream: Box<dyn Write> = if to_stderr { Box::new(std::io::stderr()) } else { Box::new(std::io::stdout()) };
    match stream.write_all(text.as_bytes()) {
        Err(why) if why.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context(|| "cannot write the report".into()),
    }
}

/// With standard error gone, there is nobody left to tell.
fn remark(message: &str) {
    _ = writeln!(std::io::stderr(), "regrow: {message}");
}

pub fn list(numbers: &[impl ToString]) -> String {
    numbers.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

pub fn list_paths(paths: &[PathBuf]) -> String {
    list(&paths.iter().map(|path| path.display()).collect::<Vec<_>>())
}

pub fn paths_json(paths: &[PathBuf]) -> Value {
    paths.iter().map(|path| path.to_string_lossy()).collect()
}

/// "shard 3", or "shards 3, 4".
pub fn name_shards(shards: &[usize]) -> String {
    format!("shard{} {}", if shards.len() == 1 { "" } else { "s" }, list(shards))
}

/// The first few lines of what may be thousands.
pub fn abridge(mut lines: Vec<String>) -> Vec<String> {
    const SHOWN: usize = 20;
    if lines.len() > SHOWN + 1 {
        let rest = format!("and {} more", lines.len() - SHOWN);
        lines.splice(SHOWN.., [rest]);
    }
    lines
}

/// Lines to append to a failure's message.
pub fn details(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| format!("\n  {line}")).collect()
}

/// A file that was not used.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ignored {
    pub path: PathBuf,
    pub why: String,
}

impl Ignored {
    pub fn line(&self) -> String {
        format!("ignored {}: {}", self.path.display(), self.why)
    }

    pub fn json(files: &[Self]) -> Value {
        files.iter().map(|file| json!({ "path": file.path.to_string_lossy(), "reason": file.why })).collect()
    }
}

/// Aligns the first column to the left and the others to the right.
pub fn table(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let cell = |(column, text): (usize, &String)| {
        if column == 0 { format!("{text:<0$}", width(0)) } else { format!("  {text:>0$}", width(column)) }
    };
    rows.iter().map(|row| row.iter().enumerate().map(cell).collect()).collect()
}
