//! `regrow verify`.

use serde_json::json;

use crate::plumbing::arguments::FolderChoice;
use crate::plumbing::failure::{Exit, Result};
use crate::plumbing::report::{Report, ignored_files, name_shards};
use crate::shards::folder::Folder;
use crate::shards::survey::Survey;

pub fn verify(choice: &FolderChoice) -> Result<Report> {
    let folder = Folder::open(choice)?;
    let (layout, survey) = (&folder.layout, Survey::take(&folder)?);
    let broken = survey.broken();
    let (exit, status, verdict) = match survey.loss() {
        Some(loss) => (Exit::Unrecoverable, "unrecoverable", loss),
        None if broken.is_empty() => (Exit::Success, "intact", format!("all {} shards are intact", layout.n())),
        None => (
            Exit::Damaged,
            "repairable",
            format!("{} must be rebuilt, which `regrow repair` can do", name_shards(&broken)),
        ),
    };

    let files = folder.members.iter().enumerate().map(|(index, member)| {
        let (path, damaged) = (member.path.to_string_lossy(), survey.damaged[index].count);
        json!({ "path": path, "shard": member.shard, "faults": survey.faults(index), "damaged_stripes": damaged })
    });
    let json = json!({
        "status": status,
        "encoding": layout.id(),
        "profile": layout.code.profile(),
        "file_bytes": layout.encoding.file_len,
        "stripes": layout.stripes(),
        "unrecoverable_stripes": survey.beyond_repair.count,
        "broken_shards": broken,
        "files": files.collect::<Vec<_>>(),
        "ignored": ignored_files(&folder.ignored).1,
    });
    let title = format!("encoding {}: {} bytes, {}", layout.id(), layout.encoding.file_len, layout.code.profile());
    Ok(Report { exit, ..Report::new([title].into_iter().chain(survey.findings()).chain([verdict]), json) })
}
