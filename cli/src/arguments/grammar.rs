//! The command line as clap knows it. These comments are the help, the completions and the man page.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use clap_complete::Shell;

use super::shard_list::ShardList;

pub const DEFAULT_PROFILE: &str = "k=10 m=4 central=2:12";
/// For a file that the default code would mostly fill with padding. It has as many shards.
pub const SMALL_FILE_PROFILE: &str = "k=10 m=4";

const EXIT_CODES: &str = "Exit codes:
  0  success
  1  a file could not be read or written, or would be overwritten
  2  the arguments or the profile are wrong
  3  verify found damage that repair can mend, or a shard that was checked alone is damaged
  4  the data cannot be recovered from what is there";

/// Protects files with erasure codes that repair with the least possible traffic
#[derive(Parser)]
#[command(name = "regrow", version, after_help = EXIT_CODES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print the report as JSON
    #[arg(long, global = true, help_heading = FOR_EVERY_COMMAND)]
    pub json: bool,
    /// Print no progress, and no report of work that went well
    #[arg(long, short, global = true, help_heading = FOR_EVERY_COMMAND)]
    pub quiet: bool,
    /// Use at most so many threads [default: one for each core]
    #[arg(long, value_name = "COUNT", global = true, help_heading = FOR_EVERY_COMMAND)]
    pub threads: Option<NonZeroUsize>,
}

const FOR_EVERY_COMMAND: &str = "Options of every command";

#[derive(Subcommand)]
pub enum Command {
    /// Encode a file in memory, lose shards, repair them and count the traffic
    Demo {
        /// By default, this program
        file: Option<PathBuf>,
    },
    /// Compare the codes for a k and m, or list the repairs of one code
    Plan {
        /// For example: 10+4
        #[arg(required = true)]
        profile: Vec<String>,
    },
    /// Split a file into 000.shard, 001.shard and so on, dealt to the folders in turn
    Encode(Encode),
    /// Check every stripe of every shard, or one shard file alone
    Verify(Verify),
    /// Rebuild missing and damaged shards, and give renamed ones their names back
    Repair(Repair),
    /// Restore the file from its shards
    Decode(Decode),
    /// Show what a shard's header says
    Info {
        /// A shard or message file
        shard: PathBuf,
    },
    /// Beside a helper's shard: write its repair message to standard output
    Send(Sending),
    /// At the center: rebuild the lost shards from the helpers' messages
    Rebuild(Inbox),
    /// On a newcomer, round one: turn the helpers' messages into one for each newcomer
    Gather(Inbox),
    /// On a newcomer, round two: rebuild its shard from the newcomers' messages to it
    Finish(Inbox),
    /// Print the completions for a shell
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Print the man page
    Man,
}

#[derive(Args)]
pub struct Selection {
    /// Folders with shards, or shard files
    #[arg(value_name = "PLACE", required = true)]
    pub places: Vec<PathBuf>,
    /// If there are shards of several files: the start of the ID of the one to use
    #[arg(long, value_name = "ID")]
    pub encoding: Option<String>,
}

#[derive(Args)]
pub struct Encode {
    #[arg(long, help = format!(
        "The code; `regrow plan 10+4` helps to choose [default: {DEFAULT_PROFILE}; for a small file, {SMALL_FILE_PROFILE}]"
    ))]
    pub profile: Option<String>,
    /// The file, or - for standard input
    pub file: PathBuf,
    /// The folders for the shards, best on different disks; they are made if need be
    #[arg(value_name = "DIR", required = true)]
    pub folders: Vec<PathBuf>,
    /// Replace the shards that are in the folders
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    pub selection: Selection,
    /// Check another program's shard files, which have this code and no header; name all of them, in order
    #[arg(long, value_name = "PROFILE", conflicts_with = "encoding")]
    pub raw: Option<String>,
}

#[derive(Args)]
pub struct Repair {
    #[command(flatten)]
    pub selection: Selection,
    /// Rebuild just these, such as 3 or 0,1, and read no more than that needs
    #[arg(long, value_name = "SHARDS")]
    pub lost: Vec<ShardList>,
    /// Repair cooperatively, as newcomers on separate hosts would
    #[arg(long)]
    pub coop: bool,
    /// Overwrite another file that has a shard's name, instead of setting it aside
    #[arg(long)]
    pub force: bool,
    /// Repair another program's shard files, which have this code and no header; name all of them, in order
    #[arg(long, value_name = "PROFILE", conflicts_with_all = ["encoding", "lost", "coop", "force"])]
    pub raw: Option<String>,
}

// To clap, FILE is the last PLACE: it would otherwise allow no option between the two.
#[derive(Args)]
#[command(override_usage = "regrow decode [OPTIONS] <PLACE>... <FILE>")]
#[command(mut_arg("places", |places| {
    places.help("Folders with shards, or shard files; then the FILE to write, or - for standard output")
}))]
pub struct Decode {
    #[command(flatten)]
    pub selection: Selection,
    #[arg(skip)]
    pub file: PathBuf,
    /// Overwrite FILE
    #[arg(long)]
    pub force: bool,
    /// Write all that can be recovered, with zeros for the rest, and list what is lost
    #[arg(long)]
    pub salvage: bool,
}

#[derive(Args)]
pub struct Sending {
    /// The helper's shard file
    pub shard: PathBuf,
    /// The shards to rebuild, such as 0,1
    #[arg(long, value_name = "SHARDS", required = true)]
    pub lost: Vec<ShardList>,
    /// The shards that can help, the preferred first [default: all the others]
    #[arg(long, value_name = "SHARDS")]
    pub alive: Vec<ShardList>,
    /// Repair cooperatively
    #[arg(long, requires = "to")]
    pub coop: bool,
    /// With --coop: the newcomer that this message is for, named by its lost shard
    #[arg(long, value_name = "SHARD", requires = "coop", value_parser = super::shard_list::shard_number)]
    pub to: Option<usize>,
    /// Tolerate so many helpers that send wrong data, or none
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    pub max_errors: usize,
}

#[derive(Args)]
pub struct Inbox {
    /// The folder to write to; it is made if need be
    pub dir: PathBuf,
    /// Message files or pipes, in any order; - is standard input
    #[arg(required = true)]
    pub messages: Vec<PathBuf>,
    /// Overwrite files in DIR
    #[arg(long)]
    pub force: bool,
}
