//! The command line, parsed.

mod grammar;
mod shard_list;
mod slips;

use std::ffi::OsString;
use std::path::Path;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

use crate::files::paths::is_standard_stream;
use crate::plumbing::report::Printer;
pub use grammar::{
    Arguments, Command, DEFAULT_PROFILE, Decode, Encode, Inbox, Repair, SMALL_FILE_PROFILE, Selection, Sending, Verify,
};
pub use shard_list::ShardList;

impl Arguments {
    pub fn from_words(words: &[OsString]) -> Result<Self, clap::Error> {
        let parsed = Self::try_parse_from(words);
        let asks_for_help = parsed.as_ref().is_err_and(|refusal| !refusal.use_stderr());
        if let Some(advice) = slips::split_value(words).filter(|_| !asks_for_help) {
            return Err(clap::Error::raw(ErrorKind::InvalidValue, advice + "\n"));
        }
        let mut arguments = parsed?;
        if let Command::Decode(decode) = &mut arguments.command {
            decode.take_file_from_places()?;
        }
        Ok(arguments)
    }

    pub fn printer(&self) -> Printer {
        Printer {
            json: self.json,
            quiet: self.quiet && !self.command.only_answers(),
            stdout_carries_data: self.command.writes_data_to_stdout(),
        }
    }
}

/// How to print an error in a command line that does not parse, as far as its words tell.
pub fn guess_printer(words: &[OsString]) -> Printer {
    let has = |word: &str| words.iter().take_while(|&word| word != "--").any(|given| given == word);
    Printer { json: has("--json"), quiet: false, stdout_carries_data: has("send") || (has("decode") && has("-")) }
}

impl Decode {
    fn take_file_from_places(&mut self) -> Result<(), clap::Error> {
        let places = &mut self.selection.places;
        self.file = places.pop().filter(|_| !places.is_empty()).ok_or_else(|| {
            let mut usage = Arguments::command().find_subcommand("decode").cloned().unwrap_or_else(Arguments::command);
            usage.error(ErrorKind::MissingRequiredArgument, "name the shards' places, and then the FILE to write")
        })?;
        Ok(())
    }
}

impl Command {
    /// Whether its report is all that it does.
    fn only_answers(&self) -> bool {
        matches!(self, Self::Demo { .. } | Self::Plan { .. } | Self::Info { .. } | Self::Completions { .. } | Self::Man)
    }

    fn writes_data_to_stdout(&self) -> bool {
        match self {
            Self::Decode(Decode { file, .. }) => is_standard_stream(file) || file == Path::new("/dev/stdout"),
            other => matches!(other, Self::Send(_)),
        }
    }
}
