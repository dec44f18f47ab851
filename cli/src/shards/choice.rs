//! Which encoding to work on, where the places hold shards of several.

use std::collections::BTreeSet;

use crate::arguments::Selection;
use crate::format::header::Encoding;
use crate::plumbing::failure::{Result, ensure, failure};
use crate::plumbing::report::{list, list_paths};
use crate::shards::findings::Findings;
use crate::shards::member::Member;
use crate::shards::places::{Places, Reach, blocked_by};
use crate::shards::set::ShardSet;
use crate::shards::survey::Survey;

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Prospect {
    #[default]
    TooFewShards,
    /// Its stripes were not read, or too many of their chunks are bad.
    EnoughShards,
    Decodable,
}

/// The greatest is chosen. The fields are compared in this order.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Merit {
    prospect: Prospect,
    /// Of its `n` shards.
    share_present: f64,
    share_with_their_names: f64,
}

struct Contender<'a> {
    encoding: &'a Encoding,
    set: Result<ShardSet>,
    merit: Merit,
}

impl<'a> Contender<'a> {
    /// Goes by headers and names alone.
    fn new(findings: &Findings, encoding: &'a Encoding) -> Self {
        let set = ShardSet::new(findings, encoding);
        let merit = set.as_ref().map(Merit::of).unwrap_or_default();
        Self { encoding, set, merit }
    }

    fn read_stripes(&mut self) -> Result {
        if let (Ok(set), Prospect::EnoughShards) = (&self.set, self.merit.prospect)
            && Survey::take(set)?.require_recoverable().is_ok()
        {
            self.merit.prospect = Prospect::Decodable;
        }
        Ok(())
    }
}

impl Merit {
    fn of(set: &ShardSet) -> Self {
        let shards_where = |counts: fn(&&Member) -> bool| {
            set.members.iter().filter(counts).map(|member| member.shard).collect::<BTreeSet<_>>().len()
        };
        let (present, named, n) =
            (shards_where(|_| true), shards_where(|member| member.has_its_name()), set.layout.n());
        Self {
            prospect: if present >= set.layout.k() { Prospect::EnoughShards } else { Prospect::TooFewShards },
            share_present: present as f64 / n as f64,
            share_with_their_names: named as f64 / n as f64,
        }
    }
}

fn describe<'a>(findings: &Findings, encodings: impl IntoIterator<Item = &'a Encoding>) -> String {
    let describe_one = |encoding: &Encoding| {
        let shards = findings.groups[encoding].members.len();
        format!("{} ({} bytes, {shards} shards)", encoding.name(), encoding.file_len)
    };
    list(&encodings.into_iter().map(describe_one).collect::<Vec<_>>())
}

/// Those that `--encoding` allows. The files on the command line count before their neighbours.
fn eligible<'a>(findings: &'a Findings, wanted: &str) -> Vec<&'a Encoding> {
    let mut encodings: Vec<_> = findings.groups.keys().filter(|encoding| encoding.name().starts_with(wanted)).collect();
    if encodings.iter().any(|&encoding| findings.groups[encoding].was_named) {
        encodings.retain(|&encoding| findings.groups[encoding].was_named);
    }
    encodings
}

/// Prefers an encoding that can be decoded, and among those the most complete.
pub fn open_set(selection: &Selection, reach: Reach) -> Result<ShardSet> {
    let (findings, places) = (Findings::of(Places::gather(&selection.places, reach)?), list_paths(&selection.places));
    if findings.groups.is_empty() {
        return Err(findings.no_shard(&places));
    }
    let wanted = selection.encoding.as_deref().unwrap_or_default().to_ascii_lowercase();
    let mut contenders: Vec<_> =
        eligible(&findings, &wanted).into_iter().map(|encoding| Contender::new(&findings, encoding)).collect();
    if contenders.iter().filter(|contender| contender.merit.prospect == Prospect::EnoughShards).count() > 1 {
        contenders.iter_mut().try_for_each(Contender::read_stripes)?;
    }
    contenders.sort_by(|a, b| a.merit.partial_cmp(&b.merit).unwrap_or(std::cmp::Ordering::Equal));

    let all = describe(&findings, findings.groups.keys());
    let Some(best) = contenders.pop() else {
        ensure!(!findings.unopened.is_empty(), Usage, "{places} has no encoding {wanted}; it has {all}");
        return Err(blocked_by(&findings.unopened, "cannot find that encoding"));
    };
    if contenders.last().is_some_and(|second| second.merit == best.merit) {
        return Err(failure!(Usage, "{places} holds as much of one file as of another; choose with --encoding: {all}"));
    }
    contenders.retain(|contender| contender.merit.prospect == Prospect::Decodable);
    let mut set = best.set?;
    set.rival_warning = (!contenders.is_empty()).then(|| {
        let (used, others) = (describe(&findings, [best.encoding]), contenders.iter().map(|other| other.encoding));
        let others = describe(&findings, others);
        format!("using encoding {used}, but {others} can be decoded too; choose with --encoding")
    });
    Ok(set)
}
