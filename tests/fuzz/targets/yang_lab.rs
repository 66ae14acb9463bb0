//! The model and data that the YANG targets start from.

use std::sync::LazyLock;

use tollbar_config::{Config, Schema};

pub static SAMPLE: LazyLock<Config> = LazyLock::new(|| {
    let model = include_str!("../../../host/crates/config/tests/config/models/lab.yang");
    let data = include_str!("../../../host/crates/config/tests/config/models/lab.conf");
    Config::parse(&Schema::parse("lab.yang", model).unwrap(), "lab.conf", data).unwrap()
});
