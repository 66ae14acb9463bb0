//! BGP routes: their model, their text forms, and readers for the files that hold them.

pub mod input;
pub mod route;

pub use route::*;
