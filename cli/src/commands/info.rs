//! `regrow info`.

use std::path::Path;

use serde_json::json;

use crate::format::header::{Delivery, Header};
use crate::format::layout::Layout;
use crate::plumbing::failure::Result;
use crate::plumbing::report::{Report, name_shards};
use crate::shards::member::open_alone;

pub fn info(path: &Path) -> Result<Report> {
    let (_, Header { encoding, shard, delivery }) = open_alone(path)?;
    let layout = Layout::new(encoding)?;
    let (k, n, stripes, shard_len) = (layout.k(), layout.n(), layout.stripes(), layout.shard_file_len());
    let (profile, file_len, chunk_len) = (layout.code.profile(), layout.encoding.file_len, layout.encoding.chunk_len);
    let role = if shard < k { "data" } else { "parity" };
    let mut lines = vec![
        format!("shard     {shard} ({role}); any {k} of the {n} shards give the file"),
        format!("encoding  {}", layout.id()),
        format!("profile   {profile}"),
        format!("file      {file_len} bytes"),
        format!("stripes   {stripes}, with chunks of up to {chunk_len} bytes"),
        format!("size      {shard_len} bytes for each shard"),
    ];
    let mut json = json!({
        "shard": shard,
        "shards": n,
        "data_shards": k,
        "encoding": layout.id(),
        "profile": profile,
        "file_bytes": file_len,
        "stripes": stripes,
        "chunk_bytes": chunk_len,
        "shard_bytes": shard_len,
    });
    if let Some(Delivery { to, max_errors, lost, alive }) = delivery {
        let receiver = to.map_or("the center".into(), |to| format!("newcomer {to}"));
        lines.insert(0, format!("message   to {receiver}, for rebuilding {}, from:", name_shards(&lost)));
        json["message"] = json!({ "to": to, "lost": lost, "alive": alive, "max_errors": max_errors });
    }
    Ok(Report::new(lines, json))
}
