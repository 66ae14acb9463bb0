//! Bare wasmtime with fuel: six fields into guest memory, one call, and the result decoded.

use std::{fs, path::Path};

use tollbar_routes::Route;
use wasmtime::{Config, Engine, Instance, Memory, Module, Store, TypedFunc};

use crate::Decoded;

pub struct WasmFloor {
    store: Store<()>,
    memory: Memory,
    buffer: usize,
    decide: TypedFunc<u32, u64>,
}

impl WasmFloor {
    pub fn load(module: &Path) -> Self {
        let engine = Engine::new(Config::new().consume_fuel(true)).unwrap();
        let module = Module::from_binary(&engine, &fs::read(module).unwrap()).unwrap();
        let mut store = Store::new(&engine, ());
        store.set_fuel(u64::MAX).unwrap();
        let instance = Instance::new(&mut store, &module, &[]).unwrap();
        let buffer = instance.get_typed_func::<(), u32>(&mut store, "buffer").unwrap();
        Self {
            memory: instance.get_memory(&mut store, "memory").unwrap(),
            buffer: buffer.call(&mut store, ()).unwrap() as usize,
            decide: instance.get_typed_func(&mut store, "decide").unwrap(),
            store,
        }
    }

    #[inline]
    pub fn judge(&mut self, Route { prefix, attributes, peer, .. }: &Route<'_>) -> Decoded {
        let old = (attributes.metric.unwrap_or(0), attributes.localpref.unwrap_or(0));
        let family: u8 = if prefix.addr().is_ipv4() { 2 } else { 10 };
        let fields = (prefix.prefix_len(), family, attributes.aspath.asns(), old, peer.remote_as);
        let buffer = &mut self.memory.data_mut(&mut self.store)[self.buffer..];
        let len = postcard::to_slice(&fields, buffer).unwrap().len();
        self.store.set_fuel(10_000_000).unwrap();
        let span = self.decide.call(&mut self.store, len as u32).unwrap();
        let results =
            &self.memory.data(&self.store)[(span >> 32) as usize..][..span as u32 as usize];
        let (action, new): (u8, Option<(u32, u32)>) = postcard::from_bytes(results).unwrap();
        let (metric, localpref) = new.unwrap_or(old);
        (action, metric, localpref)
    }
}
