//! The environment variables that narrow, shorten or add to a run. `benches/compare` explains them.

use std::num::NonZeroUsize;
use std::sync::OnceLock;
use std::time::Duration;

pub struct Settings {
    only: String,
    pub rounds: Option<usize>,
    pub loop_for: Option<Duration>,
    pub other_build: Option<String>,
}

static SETTINGS: OnceLock<Settings> = OnceLock::new();

pub fn read() -> Result<(), String> {
    let settings = Settings {
        only: std::env::var("ONLY").unwrap_or_default().replace('`', ""),
        rounds: count("ROUNDS")?,
        loop_for: count("LOOP")?.map(|seconds| Duration::from_secs(seconds as u64)),
        other_build: std::env::var("OTHER_BUILD").ok(),
    };
    SETTINGS.get_or_init(|| settings);
    Ok(())
}

fn count(name: &str) -> Result<Option<usize>, String> {
    let Ok(text) = std::env::var(name) else { return Ok(None) };
    let count: NonZeroUsize = text.parse().map_err(|_| format!("{name}={text} is not a whole number above 0"))?;
    Ok(Some(count.get()))
}

pub fn get() -> &'static Settings {
    SETTINGS.get().expect("main has read the settings")
}

/// Whether to run the row that starts with these cells.
pub fn selects(cells: &str) -> bool {
    let cells = cells.replace('`', "");
    get().only.split('*').try_fold(&cells[..], |rest, part| Some(rest.split_once(part)?.1)).is_some()
}
