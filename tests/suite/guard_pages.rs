//! Every operation on buffers that end, or start, at a page that faults.
#![cfg(unix)]
#![allow(unsafe_code)]

use regrow::{Backend, CENTER, Code, Field, Matrix, Mode, Repair};

use crate::support::{Shards, all_but, noise, on_every_backend, stripe};

/// Memory between two guard pages.
struct Fenced {
    start: *mut u8,
    len: usize,
}

/// A multiple of every page size.
const PAGE: usize = 1 << 16;

impl Fenced {
    fn new() -> Self {
        // SAFETY: a fresh private mapping, of which only the middle is opened.
        unsafe {
            let map =
                libc::mmap(std::ptr::null_mut(), 3 * PAGE, libc::PROT_NONE, libc::MAP_PRIVATE | libc::MAP_ANON, -1, 0);
            assert_ne!(map, libc::MAP_FAILED);
            assert_eq!(libc::mprotect(map.add(PAGE), PAGE, libc::PROT_READ | libc::PROT_WRITE), 0);
            Self { start: map.add(PAGE).cast(), len: PAGE }
        }
    }

    /// A copy of `bytes` against the upper or the lower guard.
    fn hold(&mut self, bytes: &[u8], at_end: bool) -> &mut [u8] {
        // SAFETY: the pages are mapped, and borrowed through `self`.
        let all = unsafe { std::slice::from_raw_parts_mut(self.start, self.len) };
        let held = if at_end { &mut all[self.len - bytes.len()..] } else { &mut all[..bytes.len()] };
        held.copy_from_slice(bytes);
        held
    }
}

impl Drop for Fenced {
    fn drop(&mut self) {
        // SAFETY: the whole mapping that `new` made.
        unsafe { libc::munmap(self.start.sub(PAGE).cast(), 3 * PAGE) };
    }
}

fn fences(count: usize) -> Vec<Fenced> {
    (0..count).map(|_| Fenced::new()).collect()
}

fn hold<'a>(fences: &'a mut [Fenced], contents: &[Vec<u8>], at_end: bool) -> Vec<&'a mut [u8]> {
    fences.iter_mut().zip(contents).map(|(fence, bytes)| fence.hold(bytes, at_end)).collect()
}

fn some<'a>(held: &'a [&mut [u8]]) -> Vec<Option<&'a [u8]>> {
    held.iter().map(|bytes| Some(&**bytes)).collect()
}

fn some_mut<'a>(held: &'a mut [&mut [u8]]) -> Vec<Option<&'a mut [u8]>> {
    held.iter_mut().map(|bytes| Some(&mut **bytes)).collect()
}

/// Against the upper guard, the lengths give every alignment.
#[test]
fn matrix_kernels() {
    let mut fences = fences(3 + 7);
    for (backend, field) in
        Backend::available().into_iter().flat_map(|backend| [(backend, Field::Gf8), (backend, Field::Gf16)])
    {
        for (rows, first) in (1..=7).flat_map(|rows| [(rows, 1), (rows, 5)]) {
            let coefficients: Vec<_> =
                (0..rows * 3).map(|index| if index < 3 { first } else { index as u16 }).collect();
            let [matrix, plain] = [backend, Backend::available()[0]]
                .map(|backend| Matrix::with_backend(backend, field, rows, 3, &coefficients).unwrap());
            for len in (0..=270).chain(1020..1090).chain([2050]).filter(|len| len % (field.bits() / 8) == 0) {
                let mut contents: Shards = (0..3 + rows).map(|region| noise(region as u64, len)).collect();
                let (inputs, outputs) = contents.split_at_mut(3);
                plain.mul(inputs, outputs).unwrap();
                for at_end in [true, false] {
                    let mut held = hold(&mut fences, &contents, at_end);
                    let (inputs, outputs) = held.split_at_mut(3);
                    matrix.mul_add(inputs, outputs).unwrap();
                    assert!(outputs.iter().all(|bytes| bytes.iter().all(|&byte| byte == 0)));
                    matrix.mul(inputs, outputs).unwrap();
                    assert_eq!(held, contents);
                }
            }
        }
    }
}

fn stripe_operations(code: &Code, shards: &Shards, fences: &mut [Fenced], at_end: bool) {
    let (k, m, len) = (code.data_shards(), code.parity_shards(), shards[0].len());
    let mut held = hold(fences, shards, at_end);
    let (data, parity) = held.split_at_mut(k);
    parity.iter_mut().for_each(|bytes| bytes.fill(0));
    code.encode(data, parity).unwrap();
    code.update(0, 0, data[0], data[1], parity).unwrap();
    code.update(0, 0, data[1], data[0], parity).unwrap();
    assert!(code.verify(&held).unwrap());

    held[..m].iter_mut().for_each(|bytes| bytes.fill(0));
    let (lost, alive) = held.split_at_mut(m);
    let mut want = some_mut(lost);
    want.resize_with(k + m, || None);
    code.decode(&[vec![None; m], some(alive)].concat(), &mut want).unwrap();
    held[1][len - 1] ^= 1;
    assert_eq!(code.scrub(&mut held).unwrap(), [1]);
    assert_eq!(held, *shards);
}

#[test]
fn piece_operations() {
    let mut fences = fences(5);
    for code in ["k=3 m=2", "k=3 m=2 s=2", "k=3 m=2 s=3 field=16"].into_iter().flat_map(on_every_backend) {
        let shards = stripe(&code, 9000usize.div_ceil(code.rows()), 2);
        for (piece, at_end) in
            [2..4, 30..3000, 1000..8998].into_iter().flat_map(|piece| [(piece.clone(), true), (piece, false)])
        {
            let (len, pieces): (_, Shards) =
                (shards[0].len(), shards.iter().map(|shard| shard[piece.clone()].to_vec()).collect());
            let mut held = hold(&mut fences, &pieces, at_end);
            let (data, parity) = held.split_at_mut(3);
            code.encode_range(len, piece.start, data, parity).unwrap();
            code.update_range(len, 0, piece.start, data[0], data[1], parity).unwrap();
            assert_eq!(code.scrub_range(len, piece.start, &mut some_mut(&mut held)).unwrap(), [0]);
            assert!(*held[0] == pieces[1]);
        }
    }
}

fn repair_steps(code: &Code, plan: &regrow::Plan, shards: &Shards, fences: &mut [Fenced], at_end: bool) {
    let (n, len) = (code.total_shards(), shards[0].len());
    let (disks, rest) = fences.split_at_mut(n);
    let (inbox, outbox) = rest.split_at_mut(n);
    let blank = |len: &dyn Fn(usize) -> usize| (0..n).map(|shard| vec![0; len(shard)]).collect::<Shards>();
    let mut held = hold(disks, shards, at_end);
    plan.lost().iter().for_each(|&shard| held[shard].fill(0));
    let mut sent = vec![blank(&|_| 0); n];
    for &to in if plan.mode() == Mode::Coop { plan.lost() } else { &[CENTER] } {
        let mut messages = hold(inbox, &blank(&|from| plan.message_len(len, from, to).unwrap()), at_end);
        plan.helpers().iter().for_each(|&from| plan.send(from, to, held[from], messages[from]).unwrap());
        if to == CENTER {
            plan.rebuild(&some(&messages), &mut some_mut(&mut held)).unwrap();
        } else {
            let mut outgoing = hold(outbox, &blank(&|other| plan.message_len(len, to, other).unwrap()), at_end);
            plan.gather(to, &some(&messages), held[to], &mut some_mut(&mut outgoing)).unwrap();
            outgoing.iter().enumerate().for_each(|(other, bytes)| sent[other][to] = bytes.to_vec());
        }
    }
    for &newcomer in plan.lost().iter().filter(|_| plan.mode() == Mode::Coop) {
        plan.finish(newcomer, &some(&hold(inbox, &sent[newcomer], at_end)), held[newcomer]).unwrap();
    }
    assert_eq!(held, *shards);
}

#[test]
fn code_operations() {
    let mut fences = fences(3 * 7);
    for (profile, lost) in [
        ("k=3 m=3", &[0, 4][..]),
        ("k=3 m=3 coop=2:4", &[0, 5]),
        ("k=3 m=4 s=2 field=16", &[0, 1, 6]),
        ("k=2 m=3 s=3", &[1]),
        ("family=subset k=3 m=3 coop=2:4 sets=0+1", &[0, 1]),
        ("family=access k=2 m=4 s=2", &[0, 5]),
        ("family=zigzag k=3 m=3 d=5", &[0]),
        ("family=coupled k=4 m=3 s=2 digits=2 corners=3", &[4]),
        ("family=coupled k=4 m=3 rows=3 field=16", &[0, 3]),
        ("family=clay k=3 m=2", &[1]),
        ("family=clay k=4 m=3 matrix=backblaze", &[0, 2]),
    ] {
        for code in on_every_backend(profile) {
            let plans = [Mode::Central, Mode::Coop]
                .map(|mode| code.plan(&Repair::new(mode, lost, &all_but(&code, lost))).unwrap());
            for symbols in 1..=if code.rows() < 10 { 140 } else { 66 } {
                let shards = stripe(&code, symbols, 1);
                for at_end in [true, false] {
                    stripe_operations(&code, &shards, &mut fences, at_end);
                    plans.iter().for_each(|plan| repair_steps(&code, plan, &shards, &mut fences, at_end));
                }
            }
        }
    }
}
