//! The tests of the `regrow` command, which run the built program.

mod across_hosts;
mod coupled;
mod faults;
mod golden;
mod habits;
mod named_losses;
mod own_trouble;
mod rot;
mod round_trips;
mod safety;
mod several_disks;
mod support;
mod typing;
