//! The command line as clap knows it. The help, the completions and the man page all come from here.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, value_parser};
use clap_complete::Shell;

pub const DEFAULT_PROFILE: &str = "k=10 m=4 central=2:12";
/// For a file that the default code would mostly fill with padding. It has as many shards.
pub const SMALL_FILE_PROFILE: &str = "k=10 m=4";

const EXIT_CODES: &str = "Exit codes:
  0  success
  1  a file could not be read or written, or would be overwritten
  2  the arguments or the profile are wrong
  3  verify found damage that repair can mend, or a shard that was checked alone is damaged
  4  the data cannot be recovered from what is there";

fn flag(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).help(help).action(ArgAction::SetTrue)
}

fn option(name: &'static str, value_name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value_name).help(help)
}

fn shard_list(name: &'static str, help: &'static str) -> Arg {
    option(name, "SHARDS", help).value_parser(value_parser!(usize)).value_delimiter(',').action(ArgAction::Append)
}

fn path(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).help(help).required(true).value_parser(value_parser!(PathBuf))
}

fn paths(name: &'static str, help: &'static str) -> Arg {
    path(name, help).num_args(1..).action(ArgAction::Append)
}

/// A command that works on the shards in some places.
fn on_shards(name: &'static str, about: &'static str) -> Command {
    Command::new(name).about(about).arg(paths("PLACE", "Folders with shards, or shard files")).arg(option(
        "encoding",
        "ID",
        "If there are shards of several files: the start of the ID of the one to use",
    ))
}

/// A step of a repair across hosts that starts from messages.
fn on_messages(name: &'static str, about: &'static str) -> Command {
    Command::new(name)
        .about(about)
        .arg(path("DIR", "The folder to write to; it is made if need be"))
        .arg(paths("MESSAGES", "Message files or pipes, in any order; - is standard input"))
        .arg(flag("force", "Overwrite files in DIR"))
}

fn encode() -> Command {
    let profile = format!(
        "The code; `regrow plan 10+4` helps to choose [default: {DEFAULT_PROFILE}; for a small file, {SMALL_FILE_PROFILE}]"
    );
    Command::new("encode")
        .about("Split a file into 000.shard, 001.shard and so on, dealt to the folders in turn")
        .arg(Arg::new("profile").long("profile").value_name("PROFILE").help(profile))
        .arg(path("FILE", "The file, or - for standard input"))
        .arg(paths("DIR", "The folders for the shards, best on different disks; they are made if need be"))
        .arg(flag("force", "Replace the shards that are in the folders"))
}

fn repair() -> Command {
    on_shards("repair", "Rebuild missing and damaged shards, and give renamed ones their names back")
        .arg(shard_list("lost", "Rebuild just these, such as 3 or 0,1, and read no more than that needs"))
        .arg(flag("coop", "Repair cooperatively, as newcomers on separate hosts would"))
        .arg(flag("force", "Overwrite another file that has a shard's name, instead of setting it aside"))
}

fn decode() -> Command {
    // FILE is the last PLACE to clap, which would otherwise allow no option between the two.
    on_shards("decode", "Restore the file from its shards")
        .override_usage("regrow decode [OPTIONS] <PLACE>... <FILE>")
        .mut_arg("PLACE", |places| {
            places.help("Folders with shards, or shard files; then the FILE to write, or - for standard output")
        })
        .arg(flag("force", "Overwrite FILE"))
        .arg(flag("salvage", "Write all that can be recovered, with zeros for the rest, and list what is lost"))
}

fn send() -> Command {
    let to = option("to", "SHARD", "With --coop: the newcomer that this message is for, named by its lost shard");
    let max_errors = option("max-errors", "COUNT", "Tolerate so many helpers that send wrong data, or none");
    Command::new("send")
        .about("Beside a helper's shard: write its repair message to standard output")
        .arg(path("SHARD", "The helper's shard file"))
        .arg(shard_list("lost", "The shards to rebuild, such as 0,1").required(true))
        .arg(shard_list("alive", "The shards that can help, the preferred first [default: all the others]"))
        .arg(flag("coop", "Repair cooperatively").requires("to"))
        .arg(to.value_parser(value_parser!(usize)).requires("coop"))
        .arg(max_errors.value_parser(value_parser!(usize)).default_value("0"))
}

pub fn grammar() -> Command {
    let threads = option("threads", "COUNT", "Use at most so many threads [default: one for each core]");
    let for_all = [
        flag("json", "Print the report as JSON"),
        flag("quiet", "Print no progress, and no report of work that went well").short('q'),
        threads.value_parser(value_parser!(NonZeroUsize)),
    ];
    let commands = [
        Command::new("demo")
            .about("Encode a file in memory, lose shards, repair them and count the traffic")
            .arg(path("FILE", "By default, this program").required(false)),
        Command::new("plan")
            .about("Compare the codes for a k and m, or list the repairs of one code")
            .arg(Arg::new("PROFILE").help("For example: 10+4").required(true).action(ArgAction::Append)),
        encode(),
        on_shards("verify", "Check every stripe of every shard, or one shard file alone"),
        repair(),
        decode(),
        Command::new("info").about("Show what a shard's header says").arg(path("SHARD", "A shard or message file")),
        send(),
        on_messages("rebuild", "At the center: rebuild the lost shards from the helpers' messages"),
        on_messages("gather", "On a newcomer, round one: turn the helpers' messages into one for each newcomer"),
        on_messages("finish", "On a newcomer, round two: rebuild its shard from the newcomers' messages to it"),
        Command::new("completions")
            .about("Print the completions for a shell")
            .arg(Arg::new("SHELL").help("The shell").required(true).value_parser(value_parser!(Shell))),
        Command::new("man").about("Print the man page"),
    ];
    Command::new("regrow")
        .about("Protects files with erasure codes that repair with the least possible traffic")
        .version(env!("CARGO_PKG_VERSION"))
        .after_help(EXIT_CODES)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .args(for_all.map(|argument| argument.global(true).help_heading("Options of every command")))
        .subcommands(commands)
}
