//! The `regrow` command. `docs/command.md` is its manual, and `docs/format.md` describes its files.

mod arguments;
mod commands;
mod files;
mod format;
mod plumbing;
mod raw;
mod shards;
mod transfer;

use std::ffi::OsString;
use std::process::ExitCode;

use crate::arguments::{Arguments, Command, Repair, Verify, guess_printer};
use crate::plumbing::failure::{Exit, Result, failure};
use crate::plumbing::pipeline::{self, Settings};
use crate::plumbing::report::Report;

fn run(command: &Command) -> Result<Report> {
    // Checked first, or it would look like a fault of the first file that names a code.
    regrow::Backend::current()?;
    files::interrupt::watch();
    plumbing::limits::allow_many_open_files();
    match command {
        Command::Demo { file } => commands::demo(file.as_deref()),
        Command::Plan { profile } => commands::plan(&profile.join(" ")),
        Command::Encode(arguments) => commands::encode(arguments),
        Command::Verify(Verify { raw: Some(profile), selection }) => commands::verify_raw(profile, &selection.places),
        Command::Verify(Verify { raw: None, selection }) => commands::verify(selection),
        Command::Repair(Repair { raw: Some(profile), selection, .. }) => {
            commands::repair_raw(profile, &selection.places)
        }
        Command::Repair(arguments) => commands::repair(arguments),
        Command::Decode(arguments) => commands::decode(arguments),
        Command::Info { shard } => commands::info(shard),
        Command::Send(arguments) => commands::send(arguments),
        Command::Rebuild(inbox) => commands::rebuild(inbox),
        Command::Gather(inbox) => commands::gather(inbox),
        Command::Finish(inbox) => commands::finish(inbox),
        Command::Completions { shell } => Ok(commands::completions(*shell)),
        Command::Man => commands::man(),
    }
}

/// Prints what clap has to say instead of running a command: an error, the help or the version.
fn refuse(refusal: &clap::Error, words: &[OsString]) -> Exit {
    let printer = guess_printer(words);
    if !(printer.json && refusal.use_stderr()) {
        refusal.exit();
    }
    let message = refusal.to_string();
    printer.print(failure!(Usage, "{}", message.trim_start_matches("error: ").trim_end()).into())
}

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    let exit = match Arguments::from_words(&words) {
        Ok(arguments) => {
            let printer = arguments.printer();
            pipeline::configure(Settings { threads: arguments.threads, quiet: printer.quiet });
            printer.print(run(&arguments.command).unwrap_or_else(Report::from))
        }
        Err(refusal) => refuse(&refusal, &words),
    };
    ExitCode::from(exit as u8)
}
