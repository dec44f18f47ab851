//! Compares regrow with its peers on this machine, and prints each figure beside its target. Run it through
//! `benches/compare`, which takes the names of sections, or runs them all.

mod charts;
mod contestants;
mod cost;
mod random;
mod report;
mod sections;
mod settings;
mod stripe;
mod table;
mod timing;

use std::process::ExitCode;

use sections::SECTIONS;

const REPOSITORY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

fn main() -> ExitCode {
    let asked: Vec<_> = std::env::args().skip(1).collect();
    if asked.iter().any(|argument| argument == "--help") {
        println!("usage: benches/compare [SECTION…]\n");
        SECTIONS.iter().for_each(|section| println!("  {:<16}{}", section.name, section.about));
        println!("\nThe top of benches/compare explains the variables ONLY, ROUNDS, LOOP and OTHER_BUILD.");
        return ExitCode::SUCCESS;
    }
    match run(&asked) {
        Ok(()) => ExitCode::SUCCESS,
        Err(why) => {
            eprintln!("{why}");
            ExitCode::FAILURE
        }
    }
}

fn run(asked: &[String]) -> Result<(), String> {
    let names: Vec<_> = SECTIONS.iter().map(|section| section.name).collect();
    if let Some(unknown) = asked.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("unknown section `{unknown}`; the sections are {}", names.join(", ")));
    }
    settings::read()?;
    println!("Backend: {}", regrow::Backend::current().map_err(|why| why.to_string())?);
    for section in SECTIONS.iter().filter(|section| asked.is_empty() || asked.iter().any(|name| name == section.name)) {
        report::section(section.name, section.run);
    }
    if settings::get().loop_for.is_some() {
        return Err("LOOP needs a row that races regrow against a peer".into());
    }
    report::finish()
}
