//! A small object store on 14 disks, which are maps in memory: put, get with disks down, read a range, overwrite a
//! range, and heal a disk.
//!
//! ```sh
//! cargo run --example object_store
//! ```

use std::cell::Cell;
use std::collections::HashMap;
use std::ops::Range;

use regrow::{CENTER, Code, Mode, Repair, Result};

/// A disk holds one shard of each object: the one with its own number.
#[derive(Default)]
struct Disk {
    shards: HashMap<String, Vec<u8>>,
    /// The bytes that it has sent over the network.
    sent: Cell<usize>,
}

impl Disk {
    /// Some ranges of a shard, joined, or `None` if the shard is not here.
    fn fetch(&self, name: &str, ranges: impl IntoIterator<Item = Range<usize>>) -> Option<Vec<u8>> {
        let shard = self.shards.get(name)?;
        Some(self.send(ranges.into_iter().flat_map(|range| &shard[range]).copied().collect()))
    }

    /// The reverse of `fetch`.
    fn patch(&mut self, name: &str, ranges: impl IntoIterator<Item = Range<usize>>, mut joined: &[u8]) {
        let shard = self.shards.get_mut(name).expect("the shard was fetched from here");
        for range in ranges {
            let (bytes, rest) = joined.split_at(range.len());
            shard[range].copy_from_slice(bytes);
            joined = rest;
        }
    }

    fn send(&self, bytes: Vec<u8>) -> Vec<u8> {
        self.sent.set(self.sent.get() + bytes.len());
        bytes
    }
}

struct Store {
    code: Code,
    disks: Vec<Disk>,
    /// Shards are padded, so the length of each object is kept apart.
    lens: HashMap<String, usize>,
}

impl Store {
    fn new(profile: &str) -> Result<Self> {
        let code = Code::new(profile)?;
        let disks = (0..code.total_shards()).map(|_| Disk::default()).collect();
        Ok(Self { code, disks, lens: HashMap::new() })
    }

    fn put(&mut self, name: &str, object: &[u8]) -> Result<()> {
        for (disk, shard) in self.disks.iter_mut().zip(self.code.split(object)?) {
            disk.shards.insert(name.into(), shard);
        }
        self.lens.insert(name.into(), object.len());
        Ok(())
    }

    /// Any `k` disks will do, so this asks the first that have the object.
    fn get(&self, name: &str) -> Result<Vec<u8>> {
        let (whole, mut shards) = (0..self.shard_len(name)?, vec![None; self.disks.len()]);
        for disk in self.disks_with(name).into_iter().take(self.code.data_shards()) {
            shards[disk] = self.disks[disk].fetch(name, [whole.clone()]);
        }
        self.code.reconstruct_data(&mut shards)?;
        self.code.join(&shards, self.lens[name])
    }

    fn read(&self, name: &str, range: Range<usize>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for (shard, piece) in pieces(range, self.shard_len(name)?) {
            match self.disks[shard].fetch(name, [piece.clone()]) {
                Some(stored) => bytes.extend(stored),
                None => bytes.extend(self.read_lost(name, shard, piece)?),
            }
        }
        Ok(bytes)
    }

    /// Fetches only the few ranges that the piece depends on.
    fn read_lost(&self, name: &str, shard: usize, piece: Range<usize>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; piece.len()];
        let read = self.code.plan_read(self.shard_len(name)?, shard, piece, &self.disks_with(name))?;
        let fetched: Vec<_> = self.disks.iter().zip(0..).map(|(disk, at)| disk.fetch(name, read.ranges(at))).collect();
        read.decode(&fetched, &mut bytes)?;
        Ok(bytes)
    }

    /// Changes the data, and just the ranges of the parity that depend on it. It needs a healed store. A real engine
    /// also journals the writes, since a crash between them leaves the parity stale.
    fn overwrite(&mut self, name: &str, offset: usize, mut bytes: &[u8]) -> Result<()> {
        let shard_len = self.shard_len(name)?;
        for (shard, piece) in pieces(offset..offset + bytes.len(), shard_len) {
            let (new, rest) = bytes.split_at(piece.len());
            let old = self.disks[shard].fetch(name, [piece.clone()]).expect("the store is healed");

            let write = self.code.plan_write(shard_len, shard, piece.clone())?;
            let mut fetched: Vec<_> =
                self.disks.iter().zip(0..).map(|(disk, at)| disk.fetch(name, write.ranges(at))).collect();
            write.apply(&old, new, &mut fetched)?;

            self.disks[shard].patch(name, [piece], new);
            for (parity, updated) in fetched.iter().enumerate().skip(self.code.data_shards()) {
                self.disks[parity].patch(name, write.ranges(parity), updated.as_deref().unwrap_or_default());
            }
            bytes = rest;
        }
        Ok(())
    }

    /// Rebuilds an object's missing shards from the helpers' messages, which are shorter than their shards.
    fn heal(&mut self, name: &str) -> Result<()> {
        let (n, alive) = (self.disks.len(), self.disks_with(name));
        let lost: Vec<_> = (0..n).filter(|disk| !alive.contains(disk)).collect();
        let plan = self.code.plan(&Repair::new(Mode::Central, &lost, &alive))?;

        let mut messages = vec![None; n];
        for &helper in plan.helpers() {
            let disk = &self.disks[helper];
            messages[helper] = Some(disk.send(plan.send_owned(helper, CENTER, &disk.shards[name])?));
        }

        let mut rebuilt = vec![None; n];
        plan.rebuild_owned(self.shard_len(name)?, &messages, &mut rebuilt)?;
        for (disk, shard) in self.disks.iter_mut().zip(rebuilt) {
            disk.shards.extend(shard.map(|shard| (name.into(), shard)));
        }
        Ok(())
    }

    fn shard_len(&self, name: &str) -> Result<usize> {
        self.code.shard_len(self.lens[name])
    }

    fn disks_with(&self, name: &str) -> Vec<usize> {
        (0..self.disks.len()).filter(|&disk| self.disks[disk].shards.contains_key(name)).collect()
    }

    fn lose(&mut self, disks: &[usize]) {
        disks.iter().for_each(|&disk| self.disks[disk].shards.clear());
    }

    /// The bytes that the disks have sent since the last call.
    fn traffic(&self) -> usize {
        self.disks.iter().map(|disk| disk.sent.take()).sum()
    }
}

/// Cuts a range of an object where its data shards end. Returns each shard that it touches, and the bytes of that.
fn pieces(range: Range<usize>, shard_len: usize) -> Vec<(usize, Range<usize>)> {
    let mut pieces = Vec::new();
    let mut at = range.start;
    while at < range.end {
        let (shard, start) = (at / shard_len, at % shard_len);
        let len = (shard_len - start).min(range.end - at);
        pieces.push((shard, start..start + len));
        at += len;
    }
    pieces
}

fn main() -> Result<()> {
    let mut store = Store::new("family=clay k=10 m=4")?;
    let mut video: Vec<u8> = (0..10_000_000u32).map(|at| (at % 251) as u8).collect();

    store.put("video", &video)?;
    let shard_len = store.shard_len("video")?;
    println!("put        {} bytes, as 14 shards of {shard_len}", video.len());

    // This write straddles shards 0 and 1.
    let (offset, caption) = (shard_len - 5, b"a new caption");
    store.overwrite("video", offset, caption)?;
    video[offset..offset + caption.len()].copy_from_slice(caption);
    println!("overwrite  {} bytes, fetching {}", caption.len(), store.traffic());

    store.lose(&[1]);
    let range = shard_len..shard_len + 1000;
    assert_eq!(store.read("video", range.clone())?, video[range]);
    let fetched = store.traffic();
    assert!(fetched <= 20 * 1000);
    println!("read       1000 bytes of a lost disk, fetching {fetched}");

    store.heal("video")?;
    let fetched = store.traffic();
    assert_eq!(fetched, 13 * shard_len / 4);
    println!("heal       one disk, fetching {fetched} where Reed-Solomon fetches {}", 10 * shard_len);

    // This takes the healed shard and all of the updated parity, so it checks both.
    store.lose(&[0, 2, 5, 9]);
    assert!(store.get("video")? == video);
    println!("get        the whole object with four disks down, fetching {}", store.traffic());

    store.lose(&[13]);
    println!("get        with five down: {}", store.get("video").expect_err("four parities cover four losses"));
    Ok(())
}

#[test]
fn the_example_passes_its_own_checks() -> Result<()> {
    main()
}
