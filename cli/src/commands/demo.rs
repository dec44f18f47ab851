//! `regrow demo`.

use std::path::Path;
use std::time::Instant;

use regrow::{Code, Mode, Plan, Repair};
use serde_json::{Value, json};

use super::encode::Fresh;
use crate::arguments::DEFAULT_PROFILE;
use crate::files::input::Input;
use crate::format::layout::Layout;
use crate::plumbing::buffer::{Buffer, reset};
use crate::plumbing::failure::{Context, Result, ensure};
use crate::plumbing::report::{Report, name_shards};
use crate::transfer::exchange::Exchange;
use crate::transfer::traffic::Traffic;

/// The seconds of the fastest of a few runs. The first prepares tables and touches fresh memory.
fn fastest(mut work: impl FnMut() -> Result) -> Result<f64> {
    (0..5).try_fold(f64::MAX, |best, _| {
        let start = Instant::now();
        work()?;
        Ok(best.min(start.elapsed().as_secs_f64()))
    })
}

/// One code and one loss, and the totals over the stripes so far.
struct Showcase {
    layout: Layout,
    plan: Plan,
    exchange: Exchange,
    survivors: Vec<Buffer>,
    shard_len: usize,
    read: u64,
    traffic: Traffic,
    encode_seconds: f64,
    repair_seconds: f64,
}

impl Showcase {
    fn new(profile: &str, lost: &[usize]) -> Result<Self> {
        let layout = Layout::fresh(&Code::new(profile)?)?;
        let alive: Vec<_> = (0..layout.n()).filter(|shard| !lost.contains(shard)).collect();
        Ok(Self {
            plan: layout.code.plan(&Repair::new(Mode::Central, lost, &alive))?,
            layout,
            exchange: Exchange::default(),
            survivors: Vec::new(),
            shard_len: 0,
            read: 0,
            traffic: Traffic::default(),
            encode_seconds: 0.0,
            repair_seconds: 0.0,
        })
    }

    fn add_stripe(&mut self, fresh: &mut Fresh) -> Result {
        let Self { layout, plan, exchange, survivors, .. } = self;
        self.encode_seconds += fastest(|| fresh.encode(layout).map(drop))?;
        let chunks = fresh.encode(layout)?;
        let len = chunks[0].len();
        self.shard_len += len;

        // The repair gets nothing but what its helpers are to read.
        reset(survivors, layout.n());
        for &helper in plan.helpers() {
            let survivor = survivors[helper].resize(len)?;
            survivor.fill(0);
            for range in plan.helper_ranges(len, helper)? {
                self.read += range.len() as u64;
                survivor[range.clone()].copy_from_slice(&chunks[helper][range]);
            }
        }
        self.traffic.add(exchange.repair(plan, survivors)?);
        let is_right = plan.lost().iter().all(|&shard| *survivors[shard] == *chunks[shard]);
        ensure!(is_right, Unrecoverable, "a rebuilt shard differs from the original");
        self.repair_seconds += fastest(|| exchange.repair(plan, survivors).map(drop))?;
        Ok(())
    }

    /// In GB/s.
    fn encode_speed(&self) -> f64 {
        (self.layout.k() as f64 * self.shard_len as f64) / self.encode_seconds / 1e9
    }

    fn repair_speed(&self) -> f64 {
        (self.plan.lost().len() as f64 * self.shard_len as f64) / self.repair_seconds / 1e9
    }

    fn lines(&self) -> Vec<String> {
        let Self { layout, plan, traffic, shard_len, .. } = self;
        let in_shards = |bytes: u64| format!("{bytes} bytes = {:.2} shards", bytes as f64 / *shard_len as f64);
        let (lost, helpers) = (name_shards(plan.lost()), plan.helpers().len());
        vec![
            format!("\ncode          {}", layout.code.profile()),
            format!(
                "encode        {} shards of {shard_len} bytes; {:.1} GB/s of data, one thread",
                layout.n(),
                self.encode_speed()
            ),
            format!("lost          {lost}, rebuilt from {helpers} helpers' messages: identical"),
            format!("disk reads    {}", in_shards(self.read)),
            format!("traffic       {}", in_shards(traffic.moved)),
            format!("Reed-Solomon  {}", in_shards(traffic.reed_solomon)),
            format!("bound         {}", in_shards(traffic.bound)),
            format!("repair        {:.1} GB/s of rebuilt shards, all helpers' work included", self.repair_speed()),
        ]
    }

    fn json(&self) -> Value {
        json!({
            "profile": self.layout.code.profile(),
            "lost": self.plan.lost(),
            "read_bytes": self.read,
            "traffic": self.traffic.json(),
            "encode_gb_per_second": self.encode_speed(),
            "repair_gb_per_second": self.repair_speed(),
        })
    }
}

pub fn demo(file: Option<&Path>) -> Result<Report> {
    let path = file
        .map_or_else(std::env::current_exe, |file| Ok(file.into()))
        .context(|| "cannot find this program".into())?;
    let mut input = Input::open(&path)?;
    // Their stripes are equally long, so one reading serves all.
    let mut clay = Showcase::new("family=clay k=10 m=4", &[2])?;
    let mut coupled = Showcase::new("family=coupled k=10 m=4", &[2])?;
    let mut two_lost = Showcase::new(DEFAULT_PROFILE, &[2, 7])?;

    let (mut fresh, mut file_len) = (Fresh::default(), 0);
    loop {
        fresh.fill(&two_lost.layout, &mut input)?;
        if fresh.data_len == 0 && two_lost.shard_len > 0 {
            break;
        }
        file_len += fresh.data_len as u64;
        for showcase in [&mut clay, &mut coupled, &mut two_lost] {
            showcase.add_stripe(&mut fresh)?;
        }
    }

    let backend = two_lost.layout.code.backend();
    let title = vec![format!("file          {}: {file_len} bytes", path.display()), format!("backend       {backend}")];
    let mut json = two_lost.json();
    json["backend"] = backend.name().into();
    json["file_bytes"] = file_len.into();
    json["clay"] = clay.json();
    json["coupled"] = coupled.json();
    Ok(Report::new([title, clay.lines(), coupled.lines(), two_lost.lines()].concat(), json))
}
