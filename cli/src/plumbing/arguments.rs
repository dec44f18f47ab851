//! The command line, parsed.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use clap::error::ErrorKind;
use clap_complete::Shell;
use regrow::Mode;

use crate::files::paths::is_standard_stream;
use crate::plumbing::grammar::grammar;
use crate::plumbing::report::Printer;

pub struct Arguments {
    pub printer: Printer,
    pub threads: Option<NonZeroUsize>,
    pub command: Command,
}

pub enum Command {
    Demo(Option<PathBuf>),
    Plan(String),
    Encode(Encode),
    Verify(Selection),
    Repair(Repair),
    Decode(Decode),
    Info(PathBuf),
    Send(Sending),
    Rebuild(Inbox),
    Gather(Inbox),
    Finish(Inbox),
    Completions(Shell),
    Man,
}

/// Which shards to work on.
pub struct Selection {
    /// Folders or shard files.
    pub places: Vec<PathBuf>,
    /// The start of an encoding's ID.
    pub encoding: Option<String>,
}

pub struct Encode {
    pub profile: Option<String>,
    pub file: PathBuf,
    pub folders: Vec<PathBuf>,
    pub force: bool,
}

pub struct Repair {
    pub selection: Selection,
    /// Empty if a survey is to find them.
    pub lost: Vec<usize>,
    pub mode: Mode,
    pub force: bool,
}

pub struct Decode {
    pub selection: Selection,
    pub file: PathBuf,
    pub force: bool,
    pub salvage: bool,
}

pub struct Sending {
    pub shard: PathBuf,
    pub lost: Vec<usize>,
    /// Empty for all the others.
    pub alive: Vec<usize>,
    /// The newcomer, in a cooperative repair.
    pub to: Option<usize>,
    pub max_errors: usize,
}

pub struct Inbox {
    pub dir: PathBuf,
    pub messages: Vec<PathBuf>,
    pub force: bool,
}

/// What was given for one subcommand.
struct Given<'a>(&'a ArgMatches);

impl Given<'_> {
    fn flag(&self, name: &str) -> bool {
        self.0.get_flag(name)
    }

    fn optional<T: Clone + Send + Sync + 'static>(&self, name: &str) -> Option<T> {
        self.0.get_one(name).cloned()
    }

    /// For what the grammar requires or has a default for.
    fn one<T: Clone + Default + Send + Sync + 'static>(&self, name: &str) -> T {
        self.optional(name).unwrap_or_default()
    }

    fn many<T: Clone + Send + Sync + 'static>(&self, name: &str) -> Vec<T> {
        self.0.get_many(name).into_iter().flatten().cloned().collect()
    }

    fn selection(&self) -> Selection {
        Selection { places: self.many("PLACE"), encoding: self.optional("encoding") }
    }

    fn inbox(&self) -> Inbox {
        Inbox { dir: self.one("DIR"), messages: self.many("MESSAGES"), force: self.flag("force") }
    }

    fn decode(&self) -> Option<Decode> {
        let mut selection = self.selection();
        let file = selection.places.pop().filter(|_| !selection.places.is_empty())?;
        Some(Decode { selection, file, force: self.flag("force"), salvage: self.flag("salvage") })
    }

    /// `None` if an argument is missing that the grammar cannot ask for.
    fn command(&self, name: &str) -> Option<Command> {
        Some(match name {
            "demo" => Command::Demo(self.optional("FILE")),
            "plan" => Command::Plan(self.many::<String>("PROFILE").join(" ")),
            "encode" => Command::Encode(Encode {
                profile: self.optional("profile"),
                file: self.one("FILE"),
                folders: self.many("DIR"),
                force: self.flag("force"),
            }),
            "verify" => Command::Verify(self.selection()),
            "repair" => Command::Repair(Repair {
                selection: self.selection(),
                lost: self.many("lost"),
                mode: if self.flag("coop") { Mode::Coop } else { Mode::Central },
                force: self.flag("force"),
            }),
            "decode" => Command::Decode(self.decode()?),
            "info" => Command::Info(self.one("SHARD")),
            "send" => Command::Send(Sending {
                shard: self.one("SHARD"),
                lost: self.many("lost"),
                alive: self.many("alive"),
                to: self.optional("to"),
                max_errors: self.one("max-errors"),
            }),
            "rebuild" => Command::Rebuild(self.inbox()),
            "gather" => Command::Gather(self.inbox()),
            "finish" => Command::Finish(self.inbox()),
            "completions" => Command::Completions(self.optional("SHELL")?),
            "man" => Command::Man,
            _ => return None,
        })
    }
}

impl Arguments {
    pub fn parse(words: &[OsString]) -> Result<Self, clap::Error> {
        let mut grammar = grammar();
        let matches = grammar.try_get_matches_from_mut(words)?;
        let (name, given) = matches.subcommand().ok_or_else(|| clap::Error::new(ErrorKind::MissingSubcommand))?;
        let given = Given(given);
        let command = given.command(name).ok_or_else(|| {
            let mut subcommand = grammar.find_subcommand(name).cloned().unwrap_or_default();
            subcommand.error(ErrorKind::MissingRequiredArgument, "name the shards' places, and then the FILE to write")
        })?;
        let printer = Printer {
            json: given.flag("json"),
            quiet: given.flag("quiet") && !command.only_answers(),
            stdout_carries_data: command.writes_data_to_stdout(),
        };
        Ok(Self { printer, threads: given.optional("threads"), command })
    }
}

/// How to print an error in a command line that does not parse, as far as its words tell.
pub fn guess_printer(words: &[OsString]) -> Printer {
    let has = |word: &str| words.iter().take_while(|&word| word != "--").any(|given| given == word);
    Printer { json: has("--json"), quiet: false, stdout_carries_data: has("send") || (has("decode") && has("-")) }
}

impl Command {
    /// Whether its report is all that it does.
    fn only_answers(&self) -> bool {
        matches!(self, Self::Demo(_) | Self::Plan(_) | Self::Info(_) | Self::Completions(_) | Self::Man)
    }

    fn writes_data_to_stdout(&self) -> bool {
        match self {
            Self::Decode(Decode { file, .. }) => is_standard_stream(file) || file == Path::new("/dev/stdout"),
            other => matches!(other, Self::Send(_)),
        }
    }
}
