//! Any bytes are refused, or are exactly the header that they parse to. Run it with `-malloc_limit_mb=8`.
#![no_main]

#[allow(dead_code)]
#[path = "../../cli/src/format/header.rs"]
mod header;

use header::Header;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The fuzzer cannot guess a checksum, so each input is also tried inside a valid envelope.
    let (kind, rest) = bytes.split_at(bytes.len().min(2));
    let mut sealed = [b"\x89regrow\n\x01\0", kind, &(bytes.len() as u32 + 22).to_le_bytes(), rest].concat();
    sealed.extend(twox_hash::XxHash3_64::oneshot(&sealed).to_le_bytes());
    for bytes in [bytes, &sealed] {
        if let Ok(Ok(header)) = Header::read(&mut &*bytes) {
            assert!(bytes.starts_with(&header.to_bytes()));
        }
    }
});
