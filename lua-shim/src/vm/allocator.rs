//! The memory limit: Lua's allocation callback, over the [`Heap`].
//!
//! When a request is refused, Lua collects garbage and makes the same request again. If that
//! fails too, or Lua does anything else (its string buffers raise an ordinary error), the run ends.
//! So a script never sees a memory error.

use std::{
    cell::{Cell, UnsafeCell},
    ffi::c_void,
    ptr,
};

use mlua::ffi::{self, lua_State};
use tollbar_abi::FaultKind;

use super::{
    Lua, Vm,
    heap::{Heap, Image},
    internals,
};

/// Strings in blocks larger than this are not interned, so making one costs the same whatever the
/// heap holds. Charging for those alone keeps a call's fuel repeatable.
const LARGEST_INTERNED: usize = 72;

pub(super) struct Allocator {
    heap: UnsafeCell<Heap>,
    /// The block and size of a request that Lua has yet to repeat.
    refused: Cell<Option<(*mut u8, usize)>>,
    first_block: Cell<*mut u8>,
    /// How many more requests may succeed.
    #[cfg(test)]
    pub allowance: Cell<usize>,
}

impl Allocator {
    pub fn new(heap: Heap) -> Self {
        Self {
            heap: heap.into(),
            refused: Cell::new(None),
            first_block: Cell::default(),
            #[cfg(test)]
            allowance: Cell::new(usize::MAX),
        }
    }

    pub fn heap(&mut self) -> &mut Heap {
        self.heap.get_mut()
    }

    #[inline]
    fn with_heap<R>(&self, work: impl FnOnce(&mut Heap) -> R) -> R {
        // SAFETY: no `Heap` method calls back into Lua, so these borrows never nest.
        work(unsafe { &mut *self.heap.get() })
    }

    /// # Safety
    /// As for [`Heap::restore`].
    #[inline]
    pub unsafe fn restore(&mut self, image: &Image) {
        self.refused.set(None);
        // SAFETY: as the caller promises.
        unsafe { self.heap().restore(image) };
    }

    #[inline]
    pub fn refusal_stands(&self) -> bool {
        self.refused.get().is_some()
    }

    /// Makes a state in the heap of `vm`, which owns this allocator and is in a run.
    pub fn new_state(&self, vm: &Vm) -> *mut lua_State {
        // SAFETY: the VM is boxed and outlives its heap's state.
        let main = unsafe {
            ffi::lua_newstate(allocate_while_opening, ptr::from_ref(vm).cast_mut().cast())
        };
        if main.is_null() {
            vm.exceed(FaultKind::Memory);
        }
        main
    }
}

/// Serves a state's first two requests, between which its hash seed can be set.
unsafe extern "C" fn allocate_while_opening(
    vm: *mut c_void,
    block: *mut c_void,
    old: usize,
    new: usize,
) -> *mut c_void {
    // SAFETY: Lua passes what `new_state` gave it. The first block holds the main thread.
    unsafe {
        let first_block = &(*vm.cast::<Vm>()).allocator.first_block;
        if first_block.get().is_null() {
            first_block.set(allocate(vm, block, old, new).cast());
            return first_block.get().cast();
        }
        internals::fix_seed(first_block.get());
        ffi::lua_setallocf(first_block.get().add(ffi::LUA_EXTRASPACE).cast(), allocate, vm);
        allocate(vm, block, old, new)
    }
}

/// `lua_Alloc`. For a new object, `old` is its type.
unsafe extern "C" fn allocate(
    vm: *mut c_void,
    block: *mut c_void,
    old: usize,
    new: usize,
) -> *mut c_void {
    // SAFETY: Lua passes what `new_state` gave it.
    let vm: &Vm = unsafe { &*vm.cast() };
    let (allocator, block) = (&vm.allocator, block.cast::<u8>());
    if new == 0 {
        if !block.is_null() {
            // SAFETY: Lua frees its own blocks, once, with their true size.
            allocator.with_heap(|heap| unsafe { heap.free(block, old) });
        }
        return ptr::null_mut();
    }

    let granted = allocator.with_heap(|heap| match block.is_null() {
        true => heap.allocate(new),
        // SAFETY: Lua resizes its own blocks, and gives their true size.
        false => unsafe { heap.resize(block, old, new) },
    });
    if !block.is_null() && new <= old {
        return granted.cast();
    }
    #[cfg(test)]
    match allocator.allowance.get().checked_sub(1) {
        Some(left) => allocator.allowance.set(left),
        None => vm.exceed(FaultKind::Memory),
    }
    if granted.is_null() || allocator.refusal_stands() {
        refuse_or_relent(vm, (block, new), !granted.is_null());
    }
    if new > LARGEST_INTERNED
        && old == ffi::LUA_TSTRING as usize
        && block.is_null()
        && !granted.is_null()
    {
        vm.charge_bytes(new);
    }
    granted.cast()
}

#[cold]
fn refuse_or_relent(vm: &Vm, request: (*mut u8, usize), granted: bool) {
    match vm.allocator.refused.take() {
        None => {
            vm.charge_collection();
            vm.allocator.refused.set(Some(request));
        }
        Some(refused) if refused == request && granted => {}
        Some(_) => vm.exceed(FaultKind::Memory),
    }
}

impl Vm {
    /// The bytes that the heap and its checkpoint take.
    pub fn memory_used(&self) -> usize {
        self.checkpoint_size() + self.allocator.with_heap(|heap| heap.resident())
    }

    pub fn checkpoint_size(&self) -> usize {
        self.checkpoint.as_ref().map_or(0, Image::size)
    }

    /// Pays for a full garbage collection.
    pub fn charge_collection(&self) {
        self.charge_bytes(self.allocator.with_heap(|heap| heap.used()) / 4);
    }

    /// A number that tells the object at `address` from others, and nothing about the process.
    pub(super) fn identity(&self, address: *const c_void) -> u32 {
        let offset = self.allocator.with_heap(|heap| heap.offset_of(address.addr()));
        // What is not in the heap is a library function, at a fixed distance from any other.
        offset.unwrap_or(address.addr().wrapping_sub((allocate as *const ()).addr())) as u32
    }

    /// Ends the run at the allocation after the next `requests`.
    #[cfg(test)]
    pub fn allow_allocations(&self, requests: usize) {
        self.allocator.allowance.set(requests);
    }
}

impl Lua<'_> {
    /// Collects garbage if a string buffer of `len` bytes would not fit. Lua itself does not.
    #[inline]
    pub fn make_room(self, len: usize) {
        if len > ffi::LUAL_BUFFERSIZE && !self.vm().allocator.with_heap(|heap| heap.has_room(len)) {
            self.vm().charge_collection();
            self.collect_garbage();
        }
    }
}
