//! The `regrow` command. `docs/command.md` is its manual, and `docs/format.md` describes its files.

mod commands;
mod files;
mod format;
mod plumbing;
mod shards;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use serde_json::json;

use crate::files::interrupt;
use crate::plumbing::arguments::{Arguments, Command};
use crate::plumbing::failure::{Context, Result};
use crate::plumbing::report::Report;

fn run(command: &Command) -> Result<Report> {
    // Checked first, or it would look like a fault of the first file that names a code.
    regrow::Backend::current()?;
    interrupt::watch()?;
    match command {
        Command::Demo { file } => commands::demo(file.as_deref()),
        Command::Plan { profile } => commands::plan(&profile.join(" ")),
        Command::Encode { profile, file, dir, force } => commands::encode(profile, file, dir, *force),
        Command::Verify { folder } => commands::verify(folder),
        Command::Repair { folder, coop, force } => commands::repair(folder, *coop, *force),
        Command::Decode { folder, file, force } => commands::decode(folder, file, *force),
        Command::Send(arguments) => commands::send(arguments),
        Command::Rebuild(inbox) => commands::rebuild(inbox),
        Command::Gather(inbox) => commands::gather(inbox),
        Command::Finish(inbox) => commands::finish(inbox),
    }
}

fn main() -> ExitCode {
    let Arguments { json, command } = Arguments::parse();
    let print = |report: Report| {
        let text = if json { format!("{:#}\n", report.json) } else { report.text };
        let mut stream: Box<dyn Write> =
            if command.writes_data_to_stdout() { Box::new(std::io::stderr()) } else { Box::new(std::io::stdout()) };
        match stream.write_all(text.as_bytes()) {
            Err(why) if why.kind() != std::io::ErrorKind::BrokenPipe => {
                Err(why).context(|| "cannot write the report".into())
            }
            _ => Ok(report.exit),
        }
    };
    let exit = run(&command).and_then(print).unwrap_or_else(|failure| {
        // With the streams gone there is nobody left to tell.
        if json {
            let _ = print(Report::new([], json!({ "error": failure.message, "exit_code": failure.exit as u8 })));
        }
        if !(json && command.writes_data_to_stdout()) {
            let _ = writeln!(std::io::stderr(), "regrow: {}", failure.message);
        }
        failure.exit
    });
    ExitCode::from(exit as u8)
}
