//! `regrow demo`.

use std::path::Path;
use std::time::Instant;

use regrow::{Code, Mode, Repair};
use serde_json::json;

use super::encode::Fresh;
use crate::format::layout::Layout;
use crate::plumbing::arguments::DEFAULT_PROFILE;
use crate::plumbing::arguments::open_input;
use crate::plumbing::buffer::Buffer;
use crate::plumbing::exchange::Exchange;
use crate::plumbing::failure::{Context, Result, ensure};
use crate::plumbing::report::{Report, Traffic, list};

const LOST: [usize; 2] = [2, 7];

/// The seconds of the fastest of a few runs. The first prepares tables and touches fresh memory.
fn fastest(mut work: impl FnMut() -> Result) -> Result<f64> {
    (0..5).try_fold(f64::MAX, |best, _| {
        let start = Instant::now();
        work()?;
        Ok(best.min(start.elapsed().as_secs_f64()))
    })
}

pub fn demo(file: Option<&Path>) -> Result<Report> {
    let path = &file
        .map_or_else(std::env::current_exe, |file| Ok(file.into()))
        .context(|| "cannot find this program".into())?;
    let mut reader = open_input(path)?;
    let layout = Layout::fresh(&Code::new(DEFAULT_PROFILE)?)?;
    let (code, alive) = (&layout.code, (0..layout.n()).filter(|shard| !LOST.contains(shard)).collect::<Vec<_>>());
    let plan = code.plan(&Repair::new(Mode::Central, &LOST, &alive))?;

    let (mut fresh, mut exchange, mut survivors) = (Fresh::default(), Exchange::default(), Buffer::many(layout.n()));
    let (mut file_len, mut shard_len, mut seconds, mut traffic) = (0, 0, [0.0; 2], Traffic::default());
    loop {
        fresh.fill(&layout, &mut reader).on("read", path)?;
        if fresh.data_len == 0 && shard_len > 0 {
            break;
        }
        file_len += fresh.data_len;
        seconds[0] += fastest(|| fresh.encode(&layout).map(drop))?;
        let chunks = fresh.encode(&layout)?;
        shard_len += chunks[0].len();
        survivors.iter_mut().zip(&chunks).for_each(|(copy, chunk)| copy.resize(chunk.len()).copy_from_slice(chunk));
        LOST.iter().for_each(|&shard| survivors[shard].iter_mut().for_each(|byte| *byte = !*byte));
        traffic.add(exchange.repair(&plan, &mut survivors)?);
        ensure!(
            LOST.iter().all(|&shard| *survivors[shard] == *chunks[shard]),
            Unrecoverable,
            "a rebuilt shard differs from the original"
        );
        seconds[1] += fastest(|| exchange.repair(&plan, &mut survivors).map(drop))?;
    }

    let [encode_speed, repair_speed] = [(layout.k(), seconds[0]), (LOST.len(), seconds[1])]
        .map(|(shards, seconds)| (shards * shard_len) as f64 / seconds / 1e9);
    let in_shards = |bytes: u64| format!("{bytes} bytes = {:.2} shards", bytes as f64 / shard_len as f64);
    let lines = [
        format!("file          {}: {file_len} bytes in {} shards of {shard_len}", path.display(), layout.n()),
        format!("code          {}", code.profile()),
        format!("backend       {}", code.backend()),
        format!("encode        {encode_speed:.1} GB/s of data, one thread"),
        format!(
            "lost          shards {}, rebuilt from {} helpers' messages: identical",
            list(&LOST),
            plan.helpers().len()
        ),
        format!("traffic       {}", in_shards(traffic.moved)),
        format!("Reed-Solomon  {}", in_shards(traffic.reed_solomon)),
        format!("bound         {}", in_shards(traffic.bound)),
        format!("repair        {repair_speed:.1} GB/s of rebuilt shards, all helpers' work included"),
    ];
    let json = json!({
        "profile": code.profile(),
        "backend": code.backend().name(),
        "file_bytes": file_len,
        "lost": LOST,
        "traffic": traffic.json(),
        "encode_gb_per_second": encode_speed,
        "repair_gb_per_second": repair_speed,
    });
    Ok(Report::new(lines, json))
}
