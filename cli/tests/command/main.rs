//! The tests of the `regrow` command, which run the built program.

mod across_hosts;
mod clay;
mod copies;
mod coupled;
mod faults;
#[cfg(target_os = "linux")]
mod filesystems;
mod golden;
mod habits;
mod metadata;
mod named_losses;
mod own_trouble;
mod partial_repairs;
mod plan;
mod raw;
mod raw_refusals;
mod rot;
mod round_trips;
mod safety;
mod several_disks;
mod several_encodings;
mod support;
mod typing;
