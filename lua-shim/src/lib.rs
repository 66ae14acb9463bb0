//! Lua guests.
