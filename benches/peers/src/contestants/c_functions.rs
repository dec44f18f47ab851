//! The functions of regrow's C interface that every release has, from this program or from a shared library.

use std::ffi::{CStr, c_char, c_int, c_void};

use libloading::Library;

pub type Shards = *const *mut u8;
/// A code, a decoder or a plan.
pub type Object = *mut c_void;

macro_rules! functions {
    ($($name:ident($($parameter:ty),*) $(-> $result:ty)?;)+) => {
        #[derive(Clone, Copy)]
        pub struct Functions {
            $(pub $name: unsafe extern "C" fn($($parameter),*) $(-> $result)?,)+
        }

        unsafe extern "C" {
            $(fn $name($(_: $parameter),*) $(-> $result)?;)+
        }

        impl Functions {
            pub const LINKED: Self = Self { $($name),+ };

            pub fn of(library: &'static Library) -> Self {
                // SAFETY: the symbols have the header's types.
                unsafe { Self { $($name: *library.get(stringify!($name).as_bytes()).unwrap()),+ } }
            }
        }
    };
}

functions! {
    regrow_last_error() -> *const c_char;
    regrow_code_new(*const c_char, *mut Object) -> c_int;
    regrow_code_free(Object);
    regrow_code_data_shards(Object) -> usize;
    regrow_code_parity_shards(Object) -> usize;
    regrow_encode(Object, usize, Shards, Shards) -> c_int;
    regrow_decode(Object, usize, Shards, Shards) -> c_int;
    regrow_update(Object, usize, u32, usize, usize, *const u8, *const u8, Shards) -> c_int;
    regrow_plan_new(Object, u32, *const u32, usize, *const u32, usize, u32, *mut Object) -> c_int;
    regrow_plan_free(Object);
    regrow_repair_rebuild(Object, usize, Shards, Shards, *mut u8) -> c_int;
}

impl Functions {
    #[inline]
    pub fn check(&self, status: c_int) {
        // SAFETY: the message is a string that lasts until the next failure.
        assert!(status == 0, "{}", unsafe { CStr::from_ptr((self.regrow_last_error)()) }.to_string_lossy());
    }
}
