//! Tells the host of a panic. Nothing here allocates, since memory may be what ran out.

use core::{
    fmt::{self, Display, Write},
    panic::Location,
};

use tollbar_abi::{Fault, HostCall};

/// Room in a request for the file's path and the framing.
const PLACE_BYTES: usize = 1 << 10;

#[cfg(feature = "std")]
pub(super) fn install() {
    use alloc::{boxed::Box, string::String};

    std::panic::set_hook(Box::new(|info| {
        let literal = info.payload().downcast_ref::<&str>().copied();
        let message = literal.or_else(|| info.payload().downcast_ref().map(String::as_str));
        report(&message.unwrap_or("panicked"), info.location())
    }));
}

#[cfg(not(feature = "std"))]
#[panic_handler]
fn handle(info: &core::panic::PanicInfo<'_>) -> ! {
    report(&info.message(), info.location())
}

fn report(message: &dyn Display, location: Option<&Location<'_>>) -> ! {
    let mut text = Text { bytes: [0; Fault::MAX_MESSAGE], len: 0 };
    // An error only means that the message was cut short.
    let _ = write!(text, "{message}");
    let (file, line) = location.map_or(("", 0), |place| (place.file(), place.line()));
    let panic = HostCall::Panic { message: text.as_str(), file, line };
    if let Ok(request) = postcard::to_slice(&panic, &mut [0; Fault::MAX_MESSAGE + PLACE_BYTES]) {
        super::host::send(request);
    }
    core::arch::wasm32::unreachable()
}

/// As much of a message as a fault can carry.
struct Text {
    bytes: [u8; Fault::MAX_MESSAGE],
    len: usize,
}

impl Text {
    /// Less any character that was cut in half.
    fn as_str(&self) -> &str {
        self.bytes[..self.len].utf8_chunks().next().map_or("", |chunk| chunk.valid())
    }
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = &mut self.bytes[self.len..];
        let len = text.len().min(room.len());
        room[..len].copy_from_slice(&text.as_bytes()[..len]);
        self.len += len;
        if len == text.len() { Ok(()) } else { Err(fmt::Error) }
    }
}
