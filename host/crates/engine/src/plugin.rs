//! The hooks of a datastore plugin. `docs/plugins.md` says when each is called.

use tollbar_abi::{Field, Signature, Type};

/// Those of [`RpcError`](crate::RpcError).
const ERROR_FIELDS: [&str; 10] = [
    "msg",
    "type",
    "tag",
    "severity",
    "app_tag",
    "path",
    "info_badattr",
    "info_badelem",
    "info_badns",
    "info_sid",
];

pub(crate) fn hooks() -> impl Iterator<Item = Signature> {
    let text = || Type::option(Type::String);
    let error = || ("error", Type::option(Type::record(ERROR_FIELDS.map(|name| (name, text())))));
    let (data, verdict) = (Type::record([("xml", text()), error()]), Type::record([error()]));
    let strings = |names: &[&str]| names.iter().map(|it| Field::new(*it, Type::String)).collect();
    let hooks = [
        ("models", Vec::new(), Type::record([("models", Type::list(Type::String))])),
        ("get", strings(&["namespace"]), data.clone()),
        ("get_config", strings(&["namespace"]), data.clone()),
        (
            "set_config",
            strings(&["namespace", "config", "default_operation", "error_option"]),
            verdict.clone(),
        ),
        ("user_rpc", strings(&["namespace", "name", "request"]), data),
        ("commit", Vec::new(), verdict.clone()),
        ("rollback", Vec::new(), verdict),
        (
            "commit_hooks",
            vec![Field::new("success", Type::Bool), Field::new("down_to", Type::option(Type::F64))],
            Type::record([("next", Type::option(Type::F64)), error()]),
        ),
    ];
    hooks.into_iter().map(|(name, params, results)| Signature {
        name: name.into(),
        params,
        results,
    })
}
