//! The manual's charts, as SVG.

pub mod repair_traffic;
pub mod row_width;

/// `path` starts at the top of the repository.
pub fn save(path: &str, svg: &str) {
    std::fs::write(format!("{}/{path}", crate::REPOSITORY), svg).unwrap_or_else(|why| panic!("{path}: {why}"));
}
