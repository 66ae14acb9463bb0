//! The C library's calendar, which `os.date` and `os.time` are defined by. It takes a lock on the
//! time zone, so every call is shielded from the watchdog.

use std::mem;

pub(crate) use libc::tm as Date;

use super::Vm;

pub(crate) fn blank() -> Date {
    // SAFETY: zeroes are a valid `tm`.
    unsafe { mem::zeroed() }
}

/// The date of a Unix time, if it has one.
pub(crate) fn date_of(vm: &Vm, time: i64, utc: bool) -> Option<Date> {
    let (convert, mut date) = (if utc { libc::gmtime_r } else { libc::localtime_r }, blank());
    // SAFETY: both pointers are to locals.
    let converted = vm.shielded(|| unsafe { convert(&time, &mut date) });
    (!converted.is_null()).then_some(date)
}

/// The Unix time of a local date, which is normalised on the way.
pub(crate) fn time_of(vm: &Vm, date: &mut Date) -> Option<i64> {
    // SAFETY: the pointer comes from a reference.
    Some(vm.shielded(|| unsafe { libc::mktime(date) })).filter(|&time| time != -1)
}

/// Writes one `strftime` conversion, such as `Y` or `Ec`, and returns the text.
pub(crate) fn format<'a>(vm: &Vm, conversion: &[u8], date: &Date, out: &'a mut [u8]) -> &'a [u8] {
    let mut format = [b'%', 0, 0, 0];
    format[1..3].iter_mut().zip(conversion).for_each(|(slot, &byte)| *slot = byte);
    // SAFETY: the format ends with a NUL, and `strftime` writes no more than the length given.
    let len = vm.shielded(|| unsafe {
        libc::strftime(out.as_mut_ptr().cast(), out.len(), format.as_ptr().cast(), date)
    });
    &out[..len]
}
