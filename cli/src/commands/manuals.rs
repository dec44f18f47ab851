//! `regrow completions` and `regrow man`.

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use serde_json::json;

use crate::arguments::Arguments;
use crate::plumbing::failure::{Context, Result};
use crate::plumbing::report::Report;

fn document(bytes: &[u8]) -> Report {
    let text = String::from_utf8_lossy(bytes).into_owned();
    Report { json: json!({ "text": text }), text, ..Report::default() }
}

pub fn completions(shell: Shell) -> Report {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "regrow", &mut script);
    document(&script)
}

/// One page for all subcommands, where clap would write one for each.
pub fn man() -> Result<Report> {
    render_man_page().map(|page| document(&page)).context(|| "cannot write the man page".into())
}

fn render_man_page() -> std::io::Result<Vec<u8>> {
    let (mut page, whole) = (Vec::new(), Man::new(Arguments::command().after_help(None::<&str>)));
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    whole.render_options_section(&mut page)?;
    for subcommand in Arguments::command().get_subcommands() {
        let name = format!("regrow {}", subcommand.get_name());
        let (mut sections, part) = (Vec::new(), Man::new(subcommand.clone().bin_name(&name).disable_help_flag(true)));
        part.render_synopsis_section(&mut sections)?;
        part.render_description_section(&mut sections)?;
        part.render_options_section(&mut sections)?;
        page.extend(format!(".SH \"{}\"\n", name.to_uppercase()).bytes());
        for line in String::from_utf8_lossy(&sections).lines() {
            page.extend(if line.starts_with(".SH") { ".PP" } else { line }.bytes().chain(*b"\n"));
        }
    }
    let exit_codes = Arguments::command().get_after_help().map(ToString::to_string).unwrap_or_default();
    page.extend(b".SH \"EXIT STATUS\"\n");
    for (code, meaning) in exit_codes.lines().filter_map(|line| line.trim().split_once("  ")) {
        page.extend(format!(".TP\n{code}\n{meaning}\n").bytes());
    }
    Ok(page)
}
