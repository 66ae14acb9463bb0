//! Address space reserved from the system, which costs memory only once it is touched.

use std::{io, ptr};

/// An anonymous, zeroed mapping.
pub(super) struct Region {
    base: *mut u8,
    len: usize,
}

/// A multiple of the page size on every platform that we run on.
const PAGE: usize = 64 << 10;

impl Region {
    /// At least `len` bytes at a multiple of `align`, which is a power of two.
    pub fn reserve(len: usize, align: usize) -> io::Result<Self> {
        let (len, align) = (len.next_multiple_of(PAGE), align.max(PAGE));
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new mapping at an address of the system's choice disturbs nothing.
        let start =
            unsafe { libc::mmap(ptr::null_mut(), len + align, libc::PROT_NONE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let before = start.addr().next_multiple_of(align) - start.addr();
        // SAFETY: all three ranges lie in the mapping just made, and nothing points into it yet.
        unsafe {
            let region = Self { base: start.byte_add(before).cast(), len };
            if before > 0 {
                libc::munmap(start, before);
            }
            libc::munmap(region.base.add(len).cast(), align - before);
            region.protect(len, libc::PROT_READ | libc::PROT_WRITE)?;
            Ok(region)
        }
    }

    /// Room for a native stack of `len` bytes, above a page that stops an overflow.
    pub fn stack(len: usize) -> io::Result<Self> {
        let region = Self::reserve(len + PAGE, PAGE)?;
        // SAFETY: nothing points into the new region.
        unsafe { region.protect(PAGE, libc::PROT_NONE)? };
        Ok(region)
    }

    /// # Safety
    /// Nothing may rely on the old protection of the first `len` bytes.
    unsafe fn protect(&self, len: usize, protection: libc::c_int) -> io::Result<()> {
        // SAFETY: callers pass a length within the region.
        match unsafe { libc::mprotect(self.base.cast(), len, protection) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }

    pub fn base(&self) -> *mut u8 {
        self.base
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Gives the memory from `offset` on back to the system. Its content becomes unspecified.
    pub fn release_from(&mut self, offset: usize) {
        let offset = offset.next_multiple_of(PAGE).min(self.len);
        // SAFETY: the range is inside the mapping, which stays readable and writable.
        unsafe {
            libc::madvise(self.base.add(offset).cast(), self.len - offset, libc::MADV_DONTNEED)
        };
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `reserve` kept, and its owner is done with it.
        unsafe { libc::munmap(self.base.cast(), self.len) };
    }
}
