//! The limits on rows and field elements that the families share.

use crate::field::Field;
use crate::support::error::{Result, ensure};

pub(super) const MAX_ROWS: usize = 1 << 28;

/// Refuses more than `MAX_ROWS`. The count is a float, and `formula` explains it, because it may be astronomical.
pub(super) fn check_rows(rows: f64, formula: std::fmt::Arguments<'_>, advice: impl FnOnce() -> String) -> Result<()> {
    let figure = match rows {
        ..9e15 => format!("{rows}"),
        ..f64::INFINITY => format!("{rows:.2e}"),
        _ => "over 1e308".into(),
    };
    ensure!(
        rows <= MAX_ROWS as f64,
        Limit,
        "too many rows: {formula} = {figure}, and the limit is 2^28 = {MAX_ROWS}; {}",
        advice()
    );
    Ok(())
}

/// The most digits of radix `s` that `MAX_ROWS` allows.
pub(super) fn max_digits(s: usize) -> u32 {
    MAX_ROWS.ilog(s.max(2))
}

/// The asked field, or else the smaller one, provided that it has `elements` elements.
pub(super) fn choose_field(asked: Option<Field>, elements: usize) -> Result<Field> {
    let fits = |field: Field| elements <= field.size();
    let field = asked.unwrap_or(if fits(Field::Gf8) { Field::Gf8 } else { Field::Gf16 });
    let advice = if fits(Field::Gf16) { "use field=16" } else { "use fewer shards" };
    ensure!(
        fits(field),
        Limit,
        "the code needs {elements} field elements, and field={} has {}; {advice}",
        field.bits(),
        field.size()
    );
    Ok(field)
}
