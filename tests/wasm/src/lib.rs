//! The module that `check.mjs` and `time.mjs` drive. It imports nothing: each export takes its request from one buffer
//! of text, and leaves its answer there. A failed check panics, which leaves its message there and traps.

mod checks;
mod stripe;
#[cfg(feature = "timing")]
mod timing;

use std::cell::RefCell;

thread_local! {
    static TEXT: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

fn answer(respond: impl FnOnce(&str) -> String) {
    std::panic::set_hook(Box::new(|panic| TEXT.set(panic.to_string().into())));
    let request = String::from_utf8(TEXT.take()).unwrap();
    TEXT.set(respond(&request).into());
}

/// Gives the text this length, and returns its address.
// SAFETY: here and below, nothing else in the module has the exported name.
#[unsafe(no_mangle)]
pub extern "C" fn resize_text(len: usize) -> *mut u8 {
    TEXT.with_borrow_mut(|text| {
        text.resize(len, 0);
        text.as_mut_ptr()
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn text_len() -> usize {
    TEXT.with_borrow(Vec::len)
}

/// Answers with the names of the available backends, the default one last.
#[unsafe(no_mangle)]
pub extern "C" fn backends() {
    answer(|_| {
        let available = regrow::Backend::available();
        assert_eq!(regrow::Backend::current().unwrap().name(), available.last().unwrap().name());
        available.iter().map(|backend| backend.name()).collect::<Vec<_>>().join(" ")
    });
}

/// Takes a line of a table of vectors, and answers with its family.
#[unsafe(no_mangle)]
pub extern "C" fn check_vector() {
    answer(|line| checks::check_vector(line).name().into());
}
