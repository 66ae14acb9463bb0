//! The layouts of types that are asked of the host, each traced once.

use alloc::{string::String, vec::Vec};
use core::any::TypeId;

use serde::de::DeserializeOwned;

use crate::{host::text, trace::trace};

type Known = Vec<(TypeId, &'static [u8])>;

/// The layout of `T`, as a description has it.
pub(crate) fn layout_of<T: DeserializeOwned + 'static>() -> Result<&'static [u8], String> {
    let id = TypeId::of::<T>();
    if let Some((_, layout)) = with_known(|known| known.iter().find(|it| it.0 == id).copied()) {
        return Ok(layout);
    }
    let ty = trace::<T>().map_err(text)?.ty;
    let layout = &*postcard::to_allocvec(&ty).map_err(text)?.leak();
    with_known(|known| known.push((id, layout)));
    Ok(layout)
}

#[cfg(target_arch = "wasm32")]
fn with_known<R>(work: impl FnOnce(&mut Known) -> R) -> R {
    struct Shared(core::cell::RefCell<Known>);

    #[expect(unsafe_code, reason = "a `no_std` guest has no lock")]
    // SAFETY: a guest has one thread.
    unsafe impl Sync for Shared {}

    static KNOWN: Shared = Shared(core::cell::RefCell::new(Vec::new()));
    work(&mut KNOWN.0.borrow_mut())
}

#[cfg(not(target_arch = "wasm32"))]
fn with_known<R>(work: impl FnOnce(&mut Known) -> R) -> R {
    std::thread_local!(static KNOWN: core::cell::RefCell<Known> = const { core::cell::RefCell::new(Vec::new()) });
    KNOWN.with_borrow_mut(work)
}
