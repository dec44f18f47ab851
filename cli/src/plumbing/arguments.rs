//! The command line.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand};

use crate::plumbing::failure::{Context, Result};

pub const DEFAULT_PROFILE: &str = "k=10 m=4 central=2:12";

const EXIT_CODES: &str = "Exit codes:
  0  success
  1  a file could not be read or written, or would be overwritten
  2  the arguments or the profile are wrong
  3  verify found damage that repair can mend
  4  the data cannot be recovered from what is there";

/// Protects files with erasure codes that repair with the least possible traffic.
#[derive(Parser)]
#[command(name = "regrow", version, after_help = EXIT_CODES)]
pub struct Arguments {
    /// Print the report as JSON
    #[arg(long, global = true)]
    pub json: bool,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Encode a file in memory, lose two shards, repair them and count the traffic
    Demo {
        /// By default, this program
        file: Option<PathBuf>,
    },
    /// Compare the codes for a k and m, or list the repairs of one code
    Plan {
        /// For example: k=10 m=4
        #[arg(required = true)]
        profile: Vec<String>,
    },
    /// Split a file into DIR/000.shard, DIR/001.shard and so on
    Encode {
        /// The code
        #[arg(long, default_value = DEFAULT_PROFILE)]
        profile: String,
        /// The file, or - for standard input
        file: PathBuf,
        /// The folder for the shards; it is made if need be
        dir: PathBuf,
        /// Replace the shards that are in DIR
        #[arg(long)]
        force: bool,
    },
    /// Check every stripe of every shard
    Verify {
        #[command(flatten)]
        folder: FolderChoice,
    },
    /// Rebuild missing and damaged shards, and give renamed ones their names back
    Repair {
        #[command(flatten)]
        folder: FolderChoice,
        /// Repair cooperatively, as newcomers on separate hosts would
        #[arg(long)]
        coop: bool,
        /// Overwrite another file that has a shard's name, instead of setting it aside
        #[arg(long)]
        force: bool,
    },
    /// Restore the file from its shards
    Decode {
        #[command(flatten)]
        folder: FolderChoice,
        /// The file to write, or - for standard output
        file: PathBuf,
        /// Overwrite FILE
        #[arg(long)]
        force: bool,
    },
    /// Beside a helper's shard: write its repair message to standard output
    Send(Sending),
    /// At the center: rebuild the lost shards from the helpers' messages
    Rebuild(Inbox),
    /// On a newcomer, round one: turn the helpers' messages into one message for each newcomer, itself included
    Gather(Inbox),
    /// On a newcomer, round two: rebuild its shard from the newcomers' messages to it
    Finish(Inbox),
}

#[derive(Args)]
pub struct FolderChoice {
    /// The folder with the shards
    pub dir: PathBuf,
    /// If DIR holds shards of several files: the start of the ID of the one to use
    #[arg(long, value_name = "ID")]
    pub encoding: Option<String>,
}

#[derive(Args)]
pub struct Sending {
    /// The helper's shard file
    pub shard: PathBuf,
    /// The shards to rebuild, such as 0,1
    #[arg(long, required = true, value_delimiter = ',', value_name = "SHARDS")]
    pub lost: Vec<usize>,
    /// The shards that can help, the preferred first, such as 2,3,5 [default: all the others]
    #[arg(long, value_delimiter = ',', value_name = "SHARDS")]
    pub alive: Vec<usize>,
    /// Repair cooperatively
    #[arg(long, requires = "to")]
    pub coop: bool,
    /// With --coop: the newcomer that this message is for, named by its lost shard
    #[arg(long, requires = "coop", value_name = "SHARD")]
    pub to: Option<usize>,
    /// Tolerate so many helpers that send wrong data, or none
    #[arg(long, default_value_t = 0, value_name = "COUNT")]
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

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn open_input(path: &Path) -> Result<Box<dyn Read + Send>> {
    Ok(if is_standard_stream(path) { Box::new(std::io::stdin()) } else { Box::new(File::open(path).on("open", path)?) })
}

impl Command {
    pub fn writes_data_to_stdout(&self) -> bool {
        match self {
            Self::Decode { file, .. } => is_standard_stream(file) || file == Path::new("/dev/stdout"),
            other => matches!(other, Self::Send(_)),
        }
    }
}
